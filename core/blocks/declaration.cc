#include "core/blocks/declaration.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/digest.h"
#include "core/load_budget.h"
#include "core/text.h"

namespace takt {
namespace {

Value FallbackValue(Type type, const std::string& fallback) {
  if (fallback == kRequired || fallback == kOptional) return {};
  return ParseValue(type, fallback).value.value_or(Value{});
}

BlockSetup::Check RangeCheck(const ParameterInfo& info, Index slot) {
  return [name = info.name, type = info.type, range = info.range,
          slot](std::span<const Value> memory) -> std::optional<std::string> {
    const double number = AsNumber(type, memory[slot]);
    if (range == Range::kPositive && number <= 0) return name + " must be above zero";
    if (number < 0) return name + " cannot be negative";
    return std::nullopt;
  };
}

class BlockDeclaration final : public BlockSetup {
 public:
  BlockDeclaration(const BlockType& type, Fields& fields, Level& level)
      : type_(type),
        fields_(fields),
        level_(level),
        key_(fields.item().key),
        name_(level.prefix() + key_),
        rules_(level.rules()),
        errors_before_(fields.diagnostics().count()),
        in_(fields.item().Find("in")) {}

  void Declare() {
    std::vector<std::size_t>& starts = level_.assembly().block_starts();
    const Extent before{layout().initial.size(), starts.size(), context().files().size()};
    starts.push_back(before.slots);
    for (const PortInfo& port : type_.inputs) {
      if (port.on_demand && (in_ == nullptr || in_->Find(port.name) == nullptr)) {
        BindInput(port.name, port.type, kNoIndex, false);
      } else {
        AddInput({port.name, port.type, FallbackValue(port.type, port.fallback)}, port.fallback == kRequired);
      }
    }
    for (const PortInfo& port : type_.outputs)
      AddOutput({port.name, port.type, FallbackValue(port.type, port.fallback)});
    for (const ParameterInfo& parameter : type_.parameters) ReadParameter(parameter);
    parameters_read_ = fields_.diagnostics().count() == errors_before_;
    for (const SettingInfo& setting : type_.settings) {
      if (setting.fallback == kRequired) fields_.Required(setting.name);
      fields_.Optional(setting.name);
    }
    std::unique_ptr<Block> block = type_.make(*this);
    NoteState(before);
    const bool complete = fields_.diagnostics().count() == errors_before_;
    ConnectInputs(complete);
    if (block) AddNode(std::move(block));
    Level::Symbols readable = parameters_;
    for (const Port& output : outputs_) readable[output.name] = output.symbol;
    for (const auto& [port, symbol] : readable)
      layout().visible.push_back({name_ + "." + port, symbol.type, symbol.slot});
    level_.Define(key_, std::move(readable), complete);
  }

  const std::string& name() const override { return name_; }
  Fields& fields() override { return fields_; }
  LoadContext& context() override { return level_.assembly().context(); }
  MemoryLayout& layout() override { return level_.assembly().layout(); }
  Level& level() override { return level_; }

  Index Slot(std::string_view name) override {
    if (const Port* input = FindPort(inputs_, name)) return input->symbol.slot;
    if (const Port* output = FindPort(outputs_, name)) return output->symbol.slot;
    return parameters_.at(std::string(name)).slot;
  }

  bool Given(std::string_view name) const override {
    if (const Port* input = FindPort(inputs_, name)) return SourceOf(*input) != nullptr;
    const Item* item = fields_.item().Find(name);
    return item != nullptr && !(parameters_.contains(std::string(name)) && item->scalar.text == kOptional);
  }

  Index AddInput(const Variable& input, bool required) override {
    const Index slot = layout().Allocate(1, input.initial);
    BindInput(input.name, input.type, slot, required);
    return slot;
  }

  Index AddOutput(const Variable& output) override {
    const Index slot = layout().Allocate(1, output.initial);
    BindOutput(output.name, output.type, slot);
    return slot;
  }

  void BindInput(const std::string& name, Type type, Index slot, bool required) override {
    Bind(inputs_, {name, {type, slot}, required});
  }

  void BindOutput(const std::string& name, Type type, Index slot) override {
    Bind(outputs_, {name, {type, slot}});
  }

  Index AddExpression(std::string_view key, const SourceText& expression, Type type, Index only_if) override {
    const Index slot = layout().Allocate();
    level_.Connect(expression, {type, slot}, fmt::format("{}.{}", key_, key), only_if);
    node_.reads.push_back(slot);
    return slot;
  }

  void Delay(Index slot) override { delayed_.push_back(slot); }

  Index RealState(std::size_t count, double initial) override {
    const Index first = layout().Allocate(count, Value::Real(initial));
    for (Index i = 0; i < count; ++i) node_.operation.finite.push_back(first + i);
    return first;
  }

  void Resumes(Index mark, Index follows) override {
    Wiring& wiring = level_.assembly().wiring();
    wiring.blocks.push_back(
        {name_, fields_.where(), Slot("out"), mark, level_.gate() != kNoIndex, Given("track")});
    if (follows != kNoIndex) wiring.links.push_back({follows, Slot("out"), level_.gate() == kNoIndex});
  }

  Index AddParameter(const Variable& parameter) override {
    const Index slot = layout().Allocate(1, parameter.initial);
    parameters_[parameter.name] = {parameter.type, slot};
    settable_.push_back(static_cast<Index>(layout().parameters.size()));
    layout().parameters.push_back(
        {name_ + "." + parameter.name, parameter.type, slot,
         [rules = rules_](std::span<const Value> memory) { return rules->Refusal(memory); }});
    return slot;
  }

  void Require(Check check) override {
    if (parameters_read_) Enforce(std::move(check), fields_.where());
  }

 private:
  struct Port {
    std::string name;
    st::Symbol symbol;
    bool required = false;
  };

  // How much the actor has of what a block adds to.
  struct Extent {
    std::size_t slots = 0;
    std::size_t blocks = 0;
    std::size_t files = 0;
  };

  // Wiring and parameters can change under a running block. Anything else may give its state another meaning.
  void NoteState(const Extent& before) {
    MemoryLayout::BlockState state{name_};
    std::vector<std::string> changeable{"in", "parameters", "modes"};
    const std::vector<std::size_t>& starts = level_.assembly().block_starts();
    const bool has_inner = starts.size() > before.blocks + 1;
    std::vector<bool> own((has_inner ? starts[before.blocks + 1] : layout().initial.size()) - before.slots,
                          true);
    Digest digest;
    const auto exclude = [&](Index slot) {
      if (slot >= before.slots && slot - before.slots < own.size()) own[slot - before.slots] = false;
    };
    for (const auto& [parameter, symbol] : parameters_) {
      changeable.push_back(parameter);
      digest.Add(parameter);
      exclude(symbol.slot);
    }
    for (const Port& input : inputs_) {
      if (std::ranges::none_of(outputs_,
                               [&](const Port& port) { return port.symbol.slot == input.symbol.slot; }))
        exclude(input.symbol.slot);
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
      if (own[i]) state.slots.push_back(static_cast<Index>(before.slots + i));
    }
    state.parameters = settable_;
    digest = DigestOf(fields_.item(), changeable, digest).Add(state.slots.size());
    if (const Item* modes = fields_.item().Find("modes")) {
      for (const Item& mode : modes->children) digest.Add(mode.key);
    }
    for (const Port& output : outputs_) digest.Add(output.name).Add(TypeName(output.symbol.type));
    for (const SourceFile& file : std::span(context().files()).subspan(before.files)) digest.Add(file.text);
    state.digest = digest.value();
    layout().blocks.push_back(std::move(state));
  }

  const Port* FindPort(const std::vector<Port>& ports, std::string_view name) const {
    LoadBudget::ChargeSearch(ports.size(), fields_.where());
    const auto found = std::ranges::find(ports, name, &Port::name);
    return found == ports.end() ? nullptr : &*found;
  }

  void Bind(std::vector<Port>& ports, Port port) const {
    LoadBudget::ChargeSearch(ports.size(), fields_.where());
    const auto found = std::ranges::find(ports, port.name, &Port::name);
    (found == ports.end() ? ports.emplace_back() : *found) = std::move(port);
  }

  // `in: EXPRESSION` is short for the first input.
  const Item* SourceOf(const Port& input) const {
    if (in_ == nullptr) return nullptr;
    if (in_->is_scalar()) return &input == inputs_.data() ? in_ : nullptr;
    return in_->Find(input.name);
  }

  void Enforce(Check check, Location where) {
    Check named = [name = name_,
                   check = std::move(check)](std::span<const Value> memory) -> std::optional<std::string> {
      const std::optional<std::string> refusal = check(memory);
      if (!refusal) return std::nullopt;
      return fmt::format("block '{}': {}", name, *refusal);
    };
    if (!level_.assembly().checks_only()) {
      if (const std::optional<std::string> refusal = named(layout().initial))
        fields_.diagnostics().Error(where, *refusal);
    }
    rules_->checks.push_back(std::move(named));
  }

  void ReadParameter(const ParameterInfo& info) {
    const bool required =
        info.fallback == kRequired && !(level_.assembly().checks_only() && level_.prefix().empty());
    const Item* item = required ? fields_.Required(info.name) : fields_.Optional(info.name);
    if (info.fallback == kOptional && item != nullptr && item->scalar.text == kOptional) item = nullptr;
    Index slot = kNoIndex;
    bool known = false;
    if (item != nullptr && level_.in_composite() && item->is_scalar() &&
        !ParseValue(info.type, item->scalar.text).value) {
      slot = layout().Allocate();
      parameters_[info.name] = {info.type, slot};
      known = level_.Derive(item->scalar, {info.type, slot}, key_ + "." + info.name);
    } else {
      const std::optional<Value> value = ReadValue(item, info.type, fields_.diagnostics());
      slot = AddParameter({info.name, info.type, value.value_or(FallbackValue(info.type, info.fallback))});
      known = value || (item == nullptr && info.fallback != kRequired && info.fallback != kOptional);
    }
    if (known && info.range != Range::kAny)
      Enforce(RangeCheck(info, slot), item != nullptr ? item->where : fields_.where());
  }

  void ConnectInputs(bool complete) {
    if (inputs_.empty() && complete) {
      fields_.Refuse("in", "it has no inputs");
      return;
    }
    fields_.Optional("in");
    bool misspelt = false;
    if (in_ != nullptr && !in_->is_scalar()) {
      Fields wires(*in_, fmt::format("the inputs of {}", fields_.subject()), fields_.diagnostics());
      for (const Port& input : inputs_) wires.Optional(input.name);
      misspelt = std::ranges::any_of(
          in_->children, [this](const Item& wire) { return FindPort(inputs_, wire.key) == nullptr; });
      if (!complete && type_.inputs.empty()) wires.Abandon();
    }
    const bool may_be_open = misspelt || (level_.assembly().checks_only() && level_.prefix().empty());
    for (const Port& input : inputs_) {
      const Item* source = SourceOf(input);
      if (ReadText(source, fields_.diagnostics())) {
        level_.Connect(source->scalar, input.symbol, key_ + "." + input.name);
      } else if (source == nullptr && input.required && !may_be_open) {
        fields_.Error("in",
                      fmt::format("{} needs its input '{}' under `in:`", fields_.subject(), input.name));
      }
    }
  }

  void AddNode(std::unique_ptr<Block> block) {
    // One slot stands for the whole block, so that the links are as many as its ports.
    std::vector<Wiring::Link>& links = level_.assembly().wiring().links;
    const Index hub = outputs_.empty() ? kNoIndex : outputs_.front().symbol.slot;
    for (const Port& output : outputs_) links.push_back({hub, output.symbol.slot});
    for (const Index slot : node_.reads) {
      if (hub != kNoIndex) links.push_back({slot, hub});
    }
    for (const Port& input : inputs_) {
      if (input.symbol.slot == kNoIndex) continue;
      if (hub != kNoIndex) links.push_back({input.symbol.slot, hub});
      if (std::ranges::find(delayed_, input.symbol.slot) == delayed_.end())
        node_.reads.push_back(input.symbol.slot);
    }
    for (const auto& parameter : parameters_) node_.reads.push_back(parameter.second.slot);
    for (const Port& output : outputs_) {
      node_.writes.push_back(output.symbol.slot);
      if (IsReal(output.symbol.type)) node_.operation.finite.push_back(output.symbol.slot);
    }
    node_.label = name_;
    node_.operation.block = std::move(block);
    node_.operation.updates = !delayed_.empty();
    node_.operation.where = fields_.where();
    level_.Add(std::move(node_));
  }

  const BlockType& type_;
  Fields& fields_;
  Level& level_;
  std::string key_;
  std::string name_;
  std::shared_ptr<ParameterRules> rules_;
  std::size_t errors_before_;
  const Item* in_;
  bool parameters_read_ = false;
  std::vector<Port> inputs_;
  std::vector<Port> outputs_;
  Level::Symbols parameters_;
  std::vector<Index> settable_;  // in the layout's parameters
  std::vector<Index> delayed_;
  FlowNode node_;
};

void DeclareBlock(const Item& item, Level& level) {
  Diagnostics& diagnostics = level.assembly().diagnostics();
  const auto& types = level.assembly().context().catalog().blocks;
  Fields fields(item, fmt::format("block '{}'", item.key), diagnostics);
  const std::optional<std::string> name = ReadText(fields.Required("type"), diagnostics);
  const auto type = name ? types.find(*name) : types.end();
  if (type != types.end()) {
    BlockDeclaration(*type->second, fields, level).Declare();
    return;
  }
  fields.Abandon();
  if (!name) return;
  std::vector<std::string> known;
  for (const auto& entry : types) known.push_back(entry.first);
  fields.Error("type", fmt::format("unknown block type '{}'{}", *name, Suggest(*name, known)));
}

}  // namespace

void DeclareBlocks(const Item* blocks, Level& level) {
  for (const Item& item : ReadMap(blocks, level.assembly().diagnostics())) {
    if (!level.BeginBlock(item)) continue;
    DeclareBlock(item, level);
    level.EndBlock(item);
  }
}

}  // namespace takt
