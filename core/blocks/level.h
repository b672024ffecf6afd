#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/blocks/assignment.h"
#include "core/blocks/flow_graph.h"
#include "core/blocks/wiring.h"

namespace takt {

// What decides whether the parameters of a block, and of the blocks inside it, are acceptable together.
struct ParameterRules {
  std::vector<st::Program> derivations;  // of inner parameters from a composite's, outermost first
  std::vector<BlockSetup::Check> checks;

  std::optional<std::string> Refusal(std::span<const Value> memory) const;
};

class Assembly;

// The blocks of one `blocks:` map and the names that their expressions can use. An actor has one level, and
// each composite and each mode adds one. All levels' blocks are ordered together, so a delay inside a
// composite breaks a loop outside it.
class Level final : public st::Scope {
 public:
  using Symbols = std::map<std::string, st::Symbol>;

  explicit Level(Assembly& assembly) : assembly_(assembly) {}

  // The inside of a composite, which sees its own names alone.
  Level& AddComposite(const std::string& name, const std::string& type, Symbols parameters);
  // A mode, which sees this level's names too, and runs while the bool slot `gate` is true.
  Level& AddMode(const std::string& name, Index gate, Location where);

  // These enclose the declaration of a block: they take its name, and charge for it. False if it nests too
  // deeply to be declared.
  bool BeginBlock(const Item& item);
  void EndBlock(const Item& item);
  // Makes `name`, or `name.port`, known to expressions.
  void Define(const std::string& name, st::Symbol symbol) { variables_[name] = symbol; }
  void Define(const std::string& name, Symbols ports, bool complete);

  // `target := expression`, compiled once all blocks are declared.
  void Connect(const SourceText& expression, st::Symbol target, const std::string& label,
               Index only_if = kNoIndex);
  // Adds a node that runs whenever this level does.
  void Add(FlowNode node);
  // Within a composite: sets `target`, now and after each change, to an expression of its parameters.
  bool Derive(const SourceText& expression, st::Symbol target, const std::string& label);

  std::optional<st::Symbol> Variable(const st::Name& name) override;
  std::optional<st::Symbol> Ask(st::Query query, const st::Name& signal) override;

  std::vector<std::string> Names() const;
  bool IsInside(const std::string& type) const;
  bool in_composite() const { return !type_.empty(); }
  // Those of the block that is being declared.
  const std::shared_ptr<ParameterRules>& rules() const { return rules_; }
  const std::string& prefix() const { return prefix_; }
  Index gate() const { return gate_; }
  Assembly& assembly() const { return assembly_; }

 private:
  struct Member {
    Symbols ports;
    bool complete = true;  // false after an error that leaves its ports unknown
  };

  Level& AddLevel(const std::string& name);
  std::optional<st::Symbol> PortOf(const Member& member, const st::Name& name) const;
  bool sees_parent() const { return parent_ != nullptr && parent_->type_ == type_; }

  Assembly& assembly_;
  Level* parent_ = nullptr;
  std::string prefix_;  // "axis."
  std::string type_;    // of the nearest composite around it
  Symbols parameters_;  // of that composite
  Index gate_ = kNoIndex;
  std::shared_ptr<ParameterRules> rules_;
  Symbols variables_;
  std::map<std::string, Member> members_;
};

// All that is declared for one network.
class Assembly {
 public:
  // With `checks_only` it only looks for errors in a composite type, whose parameters have no values yet.
  Assembly(MemoryLayout& layout, LoadContext& context, bool checks_only = false);

  Level& top() { return levels_.front(); }
  std::shared_ptr<const Network> Build(st::Scope& outer, const std::vector<Assignment>& assignments);

  MemoryLayout& layout() const { return layout_; }
  LoadContext& context() const { return context_; }
  Diagnostics& diagnostics() const { return context_.diagnostics(); }
  bool checks_only() const { return checks_only_; }
  // The first slot of each block, in the order in which their declarations began.
  std::vector<std::size_t>& block_starts() { return block_starts_; }
  // Complete after Build.
  Wiring& wiring() { return wiring_; }

 private:
  friend class Level;

  struct Wire {
    SourceText expression;
    st::Symbol target;
    Level* level = nullptr;
    std::size_t node = 0;
  };

  void Link(const SourceText& expression, Level& level, const std::vector<Index>& reads, Index target,
            bool always);

  MemoryLayout& layout_;
  LoadContext& context_;
  bool checks_only_;
  std::size_t charged_slots_;  // to the LoadBudget
  std::deque<Level> levels_;
  std::vector<FlowNode> nodes_;
  std::vector<Wire> wires_;
  std::vector<std::size_t> block_starts_;
  Wiring wiring_;
  bool too_deep_ = false;
  st::Scope* outer_ = nullptr;  // during Build
};

}  // namespace takt
