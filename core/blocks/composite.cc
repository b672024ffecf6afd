// Block types that a system file defines under `types:`, as networks of other blocks.
#include "core/blocks/composite.h"

#include <fmt/core.h>

#include <set>

#include "core/blocks/declaration.h"
#include "core/load_budget.h"

namespace takt {
namespace {

struct CompositeOutput {
  std::string name;
  Type type = Type::kLreal;
  SourceText value;
};

struct Composite {
  std::string name;
  std::vector<Variable> inputs;
  std::vector<Variable> parameters;
  std::vector<CompositeOutput> outputs;
  std::optional<Item> blocks;
  bool faulty = false;  // its errors have been reported once, and its instances keep quiet
};

// A variable with an `initial` value may be left out by the type's users.
std::string CompositeFallback(const Item& map, const Variable& variable) {
  const Item* initial = map.Find(variable.name)->Find("initial");
  return initial != nullptr ? initial->scalar.text : kRequired;
}

std::vector<CompositeOutput> ReadCompositeOutputs(const Item* map, Diagnostics& diagnostics) {
  std::vector<CompositeOutput> outputs;
  for (const Item& item : ReadMap(map, diagnostics)) {
    CheckIdentifier(item.key, item.key_where, diagnostics);
    CompositeOutput& output = outputs.emplace_back(CompositeOutput{.name = item.key});
    const Item* value = &item;
    if (item.is_map()) {
      Fields fields(item, fmt::format("output '{}'", item.key), diagnostics);
      output.type = ReadType(fields.Optional("type"), diagnostics).value_or(Type::kLreal);
      value = fields.Required("value");
    }
    if (ReadText(value, diagnostics)) output.value = value->scalar;
  }
  return outputs;
}

void CheckCompositeNames(const Item& item, Diagnostics& diagnostics) {
  std::set<std::string> taken;
  for (const std::string_view section : {"inputs", "parameters", "outputs"}) {
    const Item* map = item.Find(section);
    if (map == nullptr || !map->is_map()) continue;
    for (const Item& entry : map->children) {
      if (section != "outputs") CheckExpressionName(entry.key, entry.key_where, diagnostics);
      if (section == "parameters" && (entry.key == "type" || entry.key == "in")) {
        diagnostics.Error(entry.key_where,
                          fmt::format("'{}' is a key of every block: choose another name", entry.key));
      } else if (!taken.insert(entry.key).second) {
        diagnostics.Error(entry.key_where,
                          fmt::format("block type '{}' uses the name '{}' twice", item.key, entry.key));
      }
    }
  }
}

void ExpandComposite(const Composite& composite, BlockSetup& setup) {
  if (composite.faulty) return;
  if (setup.level().IsInside(composite.name)) {
    setup.fields().Error("type", fmt::format("block type '{}' contains itself", composite.name));
    return;
  }
  const std::size_t ports = composite.inputs.size() + composite.parameters.size() + composite.outputs.size();
  LoadBudget::Charge(ports * (LoadBudget::kPort + setup.name().size()), setup.fields().where());
  Level::Symbols parameters;
  for (const Variable& parameter : composite.parameters) {
    parameters[parameter.name] = {parameter.type, setup.Slot(parameter.name)};
  }
  Level& inside = setup.level().AddComposite(setup.name(), composite.name, std::move(parameters));
  for (const Variable& input : composite.inputs)
    inside.Define(input.name, {input.type, setup.Slot(input.name)});
  DeclareBlocks(composite.blocks ? &*composite.blocks : nullptr, inside);
  for (const CompositeOutput& output : composite.outputs) {
    inside.Connect(output.value, {output.type, setup.Slot(output.name)}, composite.name + "." + output.name);
  }
}

BlockType ReadComposite(const Item& item, const std::shared_ptr<Composite>& composite,
                        Diagnostics& diagnostics) {
  Fields fields(item, fmt::format("block type '{}'", item.key), diagnostics);
  BlockType type{
      .name = item.key, .group = "Defined in the file", .summary = fields.Text("summary").value_or("")};
  const Item* inputs = fields.Optional("inputs");
  const Item* parameters = fields.Optional("parameters");
  *composite = {item.key, ReadVariables(inputs, diagnostics), ReadVariables(parameters, diagnostics),
                ReadCompositeOutputs(fields.Required("outputs"), diagnostics)};
  if (const Item* blocks = fields.Optional("blocks")) composite->blocks = *blocks;
  CheckCompositeNames(item, diagnostics);
  for (const Variable& input : composite->inputs) {
    type.inputs.push_back({input.name, input.type, "", CompositeFallback(*inputs, input)});
  }
  for (const Variable& parameter : composite->parameters) {
    type.parameters.push_back(
        {parameter.name, parameter.type, "", CompositeFallback(*parameters, parameter)});
  }
  for (const CompositeOutput& output : composite->outputs) type.outputs.push_back({output.name, output.type});
  type.make = [composite](BlockSetup& setup) {
    ExpandComposite(*composite, setup);
    return std::unique_ptr<Block>();
  };
  return type;
}

// Compiles one instance and throws it away, so that a type's errors show even if nothing uses it.
void TryComposite(const Item& definition, LoadContext& context) {
  const Item type{.kind = Item::Kind::kScalar,
                  .where = definition.key_where,
                  .key = "type",
                  .scalar = {definition.key, definition.key_where}};
  const Item instance{.kind = Item::Kind::kMap,
                      .where = definition.key_where,
                      .key = definition.key,
                      .key_where = definition.key_where,
                      .children = {type}};
  const Item blocks{.kind = Item::Kind::kMap, .children = {instance}};
  MemoryLayout layout;
  Assembly assembly(layout, context, /*checks_only=*/true);
  DeclareBlocks(&blocks, assembly.top());
  assembly.Build(assembly.top(), {});  // a composite asks nothing of the scope around it
}

}  // namespace

void DeclareBlockTypes(const Item* types, LoadContext& context) {
  Diagnostics& diagnostics = context.diagnostics();
  std::vector<std::pair<const Item*, std::shared_ptr<Composite>>> declared;
  for (const Item& item : ReadMap(types, diagnostics)) {
    if (context.catalog().blocks.contains(item.key)) {
      diagnostics.Error(item.key_where, fmt::format("there is already a block type '{}'", item.key));
      continue;
    }
    const std::size_t errors = diagnostics.count();
    CheckExpressionName(item.key, item.key_where, diagnostics);
    const auto composite = std::make_shared<Composite>();
    AddBlockType(context.catalog(), ReadComposite(item, composite, diagnostics));
    composite->faulty = diagnostics.count() != errors;
    if (!composite->faulty) declared.emplace_back(&item, composite);
  }
  for (const auto& [item, composite] : declared) {
    const std::size_t errors = diagnostics.count();
    TryComposite(*item, context);
    composite->faulty = diagnostics.count() != errors;
  }
}

}  // namespace takt
