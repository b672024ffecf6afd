#include "core/blocks/level.h"

#include <fmt/core.h>

#include "core/load_budget.h"
#include "core/st/compile.h"
#include "core/text.h"

namespace takt {
namespace {

constexpr std::size_t kLongestBlockPath = 400;

// Each use of a composite reads its blocks' settings again. Short ones are in the price of the block.
std::size_t PriceOfSettings(const Item& item) {
  std::size_t price = item.key.size() + item.scalar.text.size();
  if (item.children.size() > 8) price += item.children.size() * LoadBudget::kYamlValue;
  for (const Item& child : item.children) price += 2 * LoadBudget::kSlot + PriceOfSettings(child);
  return price;
}

template <typename Map>
std::vector<std::string> KeysOfLevel(const Map& map) {
  std::vector<std::string> keys;
  keys.reserve(map.size());
  for (const auto& entry : map) keys.push_back(entry.first);
  return keys;
}

// Notes the slots that an expression reads.
class ReadRecorder final : public st::Scope {
 public:
  ReadRecorder(st::Scope& scope, std::vector<Index>& reads) : scope_(scope), reads_(reads) {}

  std::optional<st::Symbol> Variable(const st::Name& name) override {
    const std::optional<st::Symbol> symbol = scope_.Variable(name);
    if (symbol) reads_.push_back(symbol->slot);
    return symbol;
  }
  std::optional<st::Symbol> Ask(st::Query query, const st::Name& signal) override {
    return scope_.Ask(query, signal);
  }

 private:
  st::Scope& scope_;
  std::vector<Index>& reads_;
};

class CompositeParameterScope final : public st::Scope {
 public:
  CompositeParameterScope(const Level::Symbols& parameters, Location where, Diagnostics& diagnostics)
      : parameters_(parameters), where_(where), diagnostics_(diagnostics) {}

  std::optional<st::Symbol> Variable(const st::Name& name) override {
    const std::string text = Join(name.parts, ".");
    if (const auto found = parameters_.find(text); found != parameters_.end()) return found->second;
    diagnostics_.Error(name.where, fmt::format("'{}' is not a parameter of this block type{}", text,
                                               Suggest(text, KeysOfLevel(parameters_))));
    return std::nullopt;
  }
  std::optional<st::Symbol> Ask(st::Query /*query*/, const st::Name& /*signal*/) override {
    diagnostics_.Error(where_, "a parameter cannot depend on time or on a signal");
    return std::nullopt;
  }

 private:
  const Level::Symbols& parameters_;
  Location where_;
  Diagnostics& diagnostics_;
};

}  // namespace

std::optional<std::string> ParameterRules::Refusal(std::span<const Value> memory) const {
  std::vector<Value> derived;
  if (!derivations.empty()) {
    derived.assign(memory.begin(), memory.end());
    memory = derived;
  }
  for (const st::Program& derivation : derivations) {
    if (const Fault fault = derivation.Run(derived)) {
      return fmt::format("{} in the parameter on line {}", Describe(fault.kind), fault.where.line);
    }
  }
  for (const BlockSetup::Check& check : checks) {
    if (std::optional<std::string> refusal = check(memory)) return refusal;
  }
  return std::nullopt;
}

Level& Level::AddLevel(const std::string& name) {
  Level& level = assembly_.levels_.emplace_back(assembly_);
  level.parent_ = this;
  level.prefix_ = name + ".";
  level.type_ = type_;
  level.gate_ = gate_;
  level.rules_ = rules_;
  return level;
}

Level& Level::AddComposite(const std::string& name, const std::string& type, Symbols parameters) {
  Level& level = AddLevel(name);
  level.type_ = type;
  level.variables_ = parameters;
  level.parameters_ = std::move(parameters);
  return level;
}

Level& Level::AddMode(const std::string& name, Index gate, Location where) {
  LoadBudget::Charge(LoadBudget::kBlock + name.size() + parameters_.size() * LoadBudget::kPort, where);
  Level& level = AddLevel(name);
  level.parameters_ = parameters_;
  level.gate_ = gate;
  return level;
}

bool Level::BeginBlock(const Item& item) {
  Diagnostics& diagnostics = assembly_.diagnostics();
  if (CheckExpressionName(item.key, item.key_where, diagnostics) &&
      (variables_.contains(item.key) || members_.contains(item.key))) {
    diagnostics.Error(item.key_where,
                      fmt::format("the name '{}' is taken here: give the block another", item.key));
  }
  if (prefix_.size() > kLongestBlockPath && !std::exchange(assembly_.too_deep_, true)) {
    diagnostics.Error(item.key_where,
                      fmt::format("blocks nest too deeply: the names that lead here have more than {} "
                                  "characters",
                                  kLongestBlockPath));
  }
  if (!in_composite()) rules_ = std::make_shared<ParameterRules>();
  Define(item.key, {}, false);
  if (assembly_.too_deep_) return false;
  LoadBudget::Charge(LoadBudget::kBlock + 8 * prefix_.size() + PriceOfSettings(item), item.key_where);
  return true;
}

void Level::EndBlock(const Item& item) {
  const std::size_t slots = assembly_.layout_.initial.size();
  LoadBudget::Charge((slots - std::exchange(assembly_.charged_slots_, slots)) * LoadBudget::kSlot,
                     item.key_where);
}

void Level::Define(const std::string& name, Symbols ports, bool complete) {
  members_[name] = {std::move(ports), complete};
}

void Level::Connect(const SourceText& expression, st::Symbol target, const std::string& label,
                    Index only_if) {
  assembly_.wires_.push_back({expression, target, this, assembly_.nodes_.size()});
  Add({.operation = {.only_if = only_if, .where = expression.start},
       .label = label,
       .writes = {target.slot}});
}

void Level::Add(FlowNode node) {
  node.operation.gate = gate_;
  assembly_.nodes_.push_back(std::move(node));
}

bool Level::Derive(const SourceText& expression, st::Symbol target, const std::string& label) {
  Diagnostics& diagnostics = assembly_.diagnostics();
  FlowNode node{.operation = {.where = expression.start}, .label = label, .writes = {target.slot}};
  CompositeParameterScope parameters(parameters_, expression.start, diagnostics);
  ReadRecorder scope(parameters, node.reads);
  const std::optional<st::Program> program =
      st::CompileAssignment(expression, target, label, scope, diagnostics);
  if (!program) return false;
  node.operation.program = *program;
  Add(std::move(node));
  rules_->derivations.push_back(*program);
  const Fault fault = program->Run(assembly_.layout().initial);
  if (fault && !assembly_.checks_only()) {
    diagnostics.Error(expression.start, fmt::format("{}{}: {}", prefix_, label, Describe(fault.kind)));
  }
  return !fault;
}

std::optional<st::Symbol> Level::PortOf(const Member& member, const st::Name& name) const {
  const std::string port = Join({name.parts.begin() + 1, name.parts.end()}, ".");
  if (const auto found = member.ports.find(port); found != member.ports.end()) return found->second;
  if (!member.complete) return std::nullopt;
  const std::string problem = port.empty()
                                  ? fmt::format("'{}' is a block: name one of its outputs", name.parts[0])
                                  : fmt::format("block '{}' has no output '{}'", name.parts[0], port);
  assembly_.diagnostics().Error(name.where, problem + Suggest(port, KeysOfLevel(member.ports)));
  return std::nullopt;
}

std::optional<st::Symbol> Level::Variable(const st::Name& name) {
  const std::string& first = name.parts.front();
  for (const Level* level = this; level != nullptr; level = level->sees_parent() ? level->parent_ : nullptr) {
    if (const auto member = level->members_.find(first); member != level->members_.end()) {
      return PortOf(member->second, name);
    }
    const auto variable = level->variables_.find(first);
    if (variable != level->variables_.end() && name.parts.size() == 1) return variable->second;
  }
  if (!in_composite()) return assembly_.outer_->Variable(name);
  assembly_.diagnostics().Error(
      name.where,
      fmt::format(
          "unknown name '{}' in block type '{}', which sees only its own inputs, parameters and blocks{}",
          Join(name.parts, "."), type_, Suggest(first, Names())));
  return std::nullopt;
}

std::optional<st::Symbol> Level::Ask(st::Query query, const st::Name& signal) {
  if (!in_composite()) return assembly_.outer_->Ask(query, signal);
  if (query == st::Query::kNow) return st::Symbol{Type::kTime, MemoryLayout::kNowSlot};
  if (query == st::Query::kDt) return st::Symbol{Type::kTime, MemoryLayout::kDtSlot};
  assembly_.diagnostics().Error(
      signal.where,
      fmt::format("block type '{}' cannot ask about a signal or a device: pass the answer to an input",
                  type_));
  return std::nullopt;
}

std::vector<std::string> Level::Names() const {
  std::vector<std::string> names = sees_parent() ? parent_->Names() : std::vector<std::string>();
  for (const auto& member : members_) names.push_back(member.first);
  for (const auto& variable : variables_) names.push_back(variable.first);
  return names;
}

bool Level::IsInside(const std::string& type) const {
  return type_ == type || (parent_ != nullptr && parent_->IsInside(type));
}

Assembly::Assembly(MemoryLayout& layout, LoadContext& context, bool checks_only)
    : layout_(layout), context_(context), checks_only_(checks_only), charged_slots_(layout.initial.size()) {
  levels_.emplace_back(*this);
}

void Assembly::Link(const SourceText& expression, Level& level, const std::vector<Index>& reads, Index target,
                    bool always) {
  std::optional<st::Symbol> passed;
  if (always && !reads.empty() && diagnostics().ok()) {
    if (const std::optional<st::Name> name = st::NamePassedOn(expression)) passed = level.Variable(*name);
  }
  for (const Index slot : reads) wiring_.links.push_back({slot, target, passed && passed->slot == slot});
}

std::shared_ptr<const Network> Assembly::Build(st::Scope& outer, const std::vector<Assignment>& assignments) {
  outer_ = &outer;
  for (const Wire& wire : wires_) {
    FlowNode& node = nodes_[wire.node];
    ReadRecorder scope(*wire.level, node.reads);
    node.operation.program =
        st::CompileAssignment(wire.expression, wire.target, node.label, scope, diagnostics())
            .value_or(st::Program());
    Link(wire.expression, *wire.level, node.reads, wire.target.slot,
         node.operation.gate == kNoIndex && node.operation.only_if == kNoIndex);
  }
  std::vector<Operation> last;
  for (const Assignment& assignment : assignments) {
    std::vector<Index> reads;
    ReadRecorder scope(top(), reads);
    const std::optional<st::Program> program = st::CompileAssignment(
        assignment.expression, assignment.target, assignment.target_name, scope, diagnostics());
    Link(assignment.expression, top(), reads, assignment.target.slot, !assignment.only_if);
    last.push_back(
        {.program = program.value_or(st::Program()), .only_if = assignment.only_if.value_or(kNoIndex)});
  }
  outer_ = nullptr;
  wires_.clear();
  return OrderByDataFlow(std::exchange(nodes_, {}), std::move(last), diagnostics());
}

}  // namespace takt
