#include <fmt/core.h>

#include <algorithm>

#include "core/blocks/block.h"

namespace takt {
namespace {

constexpr std::size_t kMostMachineStates = 1000;

class StateMachine final : public Block {
 public:
  explicit StateMachine(BlockSetup& setup)
      : mode_(setup.Slot("mode")),
        changed_(setup.Slot("changed")),
        elapsed_(setup.Slot("elapsed")),
        entered_(setup.layout().Allocate()),
        started_(setup.layout().Allocate()) {
    Fields& fields = setup.fields();
    const std::span<const Item> states = ReadMap(fields.Optional("states"), fields.diagnostics());
    if (setup.Given("states") && (states.empty() || states.size() > kMostMachineStates)) {
      fields.Error("states", fmt::format("a state machine needs from 1 to {} states", kMostMachineStates));
      return;
    }
    for (const Item& state : states) DeclareState(setup, state);
    from_any_ = ReadTransitions(setup, fields.Optional("from_any"), kNoIndex);
    for (std::size_t i = 0; i < states.size(); ++i) {
      states_[i].transitions = ReadTransitions(setup, &states[i], states_[i].active);
    }
  }

  Fault Run(Memory m) const noexcept override {
    if (!m[started_].boolean()) m[entered_] = Value::Time(Now(m));
    m[started_] = Value::Bool(true);
    m[elapsed_] = Value::Time(std::max(Duration::zero(), Now(m) - m[entered_].instant()));
    const auto current = static_cast<std::size_t>(m[mode_].integer());
    const Transition* taken = FirstEnabled(from_any_, m);
    const bool held = taken != nullptr && taken->to == current;
    if (taken == nullptr) taken = FirstEnabled(states_[current].transitions, m);
    m[changed_] = Value::Bool(taken != nullptr && !held);
    if (!m[changed_].boolean()) return {};
    m[states_[current].active] = Value::Bool(false);
    m[states_[taken->to].active] = Value::Bool(true);
    m[mode_] = Value::Integer(static_cast<std::int64_t>(taken->to));
    m[entered_] = Value::Time(Now(m));
    m[elapsed_] = {};
    return {};
  }

  std::optional<std::uint64_t> MaxSteps() const override { return 16 + 4 * transitions_; }

 private:
  struct Transition {
    std::size_t to = 0;
    Index when = kNoIndex;
    Index after = kNoIndex;
  };
  struct State {
    Index active = 0;
    std::vector<Transition> transitions;
  };

  const Transition* FirstEnabled(const std::vector<Transition>& transitions, Memory m) const noexcept {
    for (const Transition& transition : transitions) {
      if (transition.after != kNoIndex && m[elapsed_].time() < m[transition.after].time()) continue;
      if (transition.when == kNoIndex || m[transition.when].boolean()) return &transition;
    }
    return nullptr;
  }

  void DeclareState(BlockSetup& setup, const Item& state) {
    Diagnostics& diagnostics = setup.fields().diagnostics();
    CheckIdentifier(state.key, state.key_where, diagnostics);
    if (state.key == "mode" || state.key == "changed" || state.key == "elapsed") {
      diagnostics.Error(
          state.key_where,
          fmt::format("'{}' is an output of every state machine: give the state another name", state.key));
    }
    states_.push_back({setup.AddOutput({state.key, Type::kBool, Value::Bool(states_.empty())})});
    names_.push_back(state.key);
  }

  std::vector<Transition> ReadTransitions(BlockSetup& setup, const Item* list, Index active) {
    std::vector<Transition> transitions;
    if (list == nullptr || list->kind == Item::Kind::kEmpty) return transitions;
    for (const Item& item : ReadOneOrMore(list)) {
      Fields fields(item, fmt::format("a transition under '{}'", list->key), setup.fields().diagnostics());
      if (!transitions.empty() && transitions.back().when == kNoIndex &&
          transitions.back().after == kNoIndex) {
        fields.diagnostics().Error(
            item.where, "this transition is never taken: the one before it has no `when` or `after`");
      }
      const auto expression = [&](std::string_view key, Type type) {
        const Item* text = fields.Optional(key);
        if (!ReadText(text, fields.diagnostics())) return kNoIndex;
        const Parsed<Value> literal = ParseValue(type, text->scalar.text);
        return literal.value ? setup.layout().Allocate(1, *literal.value)
                             : setup.AddExpression(key, text->scalar, type, active);
      };
      fields.Required("to");
      transitions.push_back({fields.Choice("to", names_).value_or(0), expression("when", Type::kBool),
                             expression("after", Type::kTime)});
    }
    transitions_ += transitions.size();
    return transitions;
  }

  Index mode_, changed_, elapsed_, entered_, started_;
  std::vector<std::string> names_;
  std::vector<State> states_;
  std::vector<Transition> from_any_;
  std::uint64_t transitions_ = 0;
};

}  // namespace

BlockType StateMachineBlock() {
  return {
      .name = "state_machine",
      .group = "Supervision",
      .summary = "Supervisory state machine with guarded and timed transitions.",
      .outputs = {{"mode", Type::kInt, "the state's number, from 0 in the order written"},
                  {"changed", Type::kBool, "whether this release took a transition"},
                  {"elapsed", Type::kTime, "time since the state was entered"}},
      .settings = {{"states", "map of lists", "each state's transitions; the first state is the initial one"},
                   {"from_any", "list", "transitions that are tried first, in every state", kOptional}},
      .equations =
          "take the first transition with `when` true and elapsed >= `after`; at most one in a release",
      .notes = R"(Each state is also a bool output of its own name, true while the machine is in it.

A transition is `{to: STATE, when: EXPRESSION, after: TIME}`; `when` and `after` are optional, and both are
expressions over whatever the block's inputs could name. Only those of the current state and of `from_any` are
evaluated. The outputs show the new state in the release that takes the transition, which may be the first.

A transition from a state to itself restarts `elapsed` and sets `changed`. One in `from_any` does not: while it
is enabled, it holds the machine in its target. A guard that depends on the machine's own outputs needs a `delay`.)",
      .example = R"(button: {type: square, period: 10s}
pump:
  type: state_machine
  states:
    idle:
      - {to: priming, when: button.q}
    priming:
      - {to: idle, when: NOT button.q}
      - {to: running, after: 2s}
    running:
      - {to: idle, when: NOT button.q})",
      .make = [](BlockSetup& setup) { return std::make_unique<StateMachine>(setup); },
  };
}

}  // namespace takt
