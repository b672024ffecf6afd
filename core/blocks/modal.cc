#include <fmt/core.h>

#include "core/blocks/declaration.h"
#include "core/load_budget.h"

namespace takt {
namespace {

// Decides which mode's blocks run. It runs even while a mode around it does not, to switch its own off.
class ModeSelector final : public Block {
 public:
  struct Mode {
    Index selected = kNoIndex;  // the machine's output for the state of this name
    Index runs = 0;
    bool on_entry = false;
  };

  Index enclosing = kNoIndex;
  Index number = kNoIndex;  // the input `mode`, when there is no machine
  Index changed = 0;
  Index entered = 0;
  Index last = 0;  // the mode of the previous release, or -1
  std::vector<Mode> modes;
  std::vector<std::pair<Index, Index>> held;  // each output and its copy in `previous`

  Fault Run(Memory m) const noexcept override {
    const bool enabled = enclosing == kNoIndex || m[enclosing].boolean();
    const std::int64_t active = enabled ? Active(m) : -1;
    if (enabled && number != kNoIndex && (active < 0 || active >= std::ssize(modes)))
      return {FaultKind::kOutOfRange};
    m[entered] = Value::Bool(active != m[last].integer() || m[changed].boolean());
    m[last] = Value::Integer(active);
    for (const Mode& mode : modes) {
      m[mode.runs] = Value::Bool(&mode - modes.data() == active && (!mode.on_entry || m[entered].boolean()));
    }
    for (const auto& [output, copy] : held) m[copy] = m[output];
    return {};
  }

  std::optional<std::uint64_t> MaxSteps() const override { return 10 + 4 * modes.size() + held.size(); }

 private:
  std::int64_t Active(Memory m) const noexcept {
    if (number != kNoIndex) return m[number].integer();
    for (const Mode& mode : modes) {
      if (m[mode.selected].boolean()) return &mode - modes.data();
    }
    return -1;
  }
};

class ModalReader {
 public:
  explicit ModalReader(BlockSetup& setup)
      : setup_(setup), fields_(setup.fields()), diagnostics_(fields_.diagnostics()) {}

  void Read() {
    selector_->enclosing = setup_.level().gate();
    selector_->entered = setup_.layout().Allocate();
    selector_->last = setup_.layout().Allocate(1, Value::Integer(-1));
    ReadSelection();
    for (const Variable& output : ReadVariables(fields_.Optional("outputs"), diagnostics_)) {
      outputs_[output.name] = {output.type, setup_.AddOutput(output)};
      previous_[output.name] = {output.type, setup_.layout().Allocate()};
      selector_->held.emplace_back(outputs_[output.name].slot, previous_[output.name].slot);
    }
    for (const Item& mode : ReadMap(fields_.Optional("modes"), diagnostics_)) ReadMode(mode);
    if (setup_.Given("modes") && selector_->modes.empty())
      fields_.Error("modes", "a modal block needs at least one mode");
    node_.operation = {.block = selector_, .where = fields_.where()};
    node_.label = setup_.name();
    if (selector_->enclosing != kNoIndex) node_.reads.push_back(selector_->enclosing);
    setup_.level().assembly().top().Add(std::move(node_));
  }

 private:
  void ReadSelection() {
    const Item* machine = fields_.Optional("machine");
    if (ReadText(machine, diagnostics_) &&
        CheckIdentifier(machine->scalar.text, machine->where, diagnostics_)) {
      machine_ = machine->scalar.text;
      selector_->changed = FromMachine("changed", machine->where);
    } else {
      selector_->number = setup_.Slot("mode");
      selector_->changed = setup_.Slot("changed");
      node_.reads = {selector_->number, selector_->changed};
    }
    if (machine == nullptr && !setup_.Given("mode")) {
      fields_.Error("in", fmt::format("{} needs 'machine', or the input 'mode'", fields_.subject()));
    } else if (machine != nullptr && setup_.Given("in")) {
      fields_.Error("in", "the inputs have no effect: 'machine' selects the mode");
    }
  }

  Index FromMachine(const std::string& port, Location where) {
    const Index slot = setup_.layout().Allocate();
    setup_.level().Connect({machine_ + "." + port, where}, {Type::kBool, slot},
                           fields_.item().key + ".machine");
    node_.reads.push_back(slot);
    return slot;
  }

  void ReadMode(const Item& item) {
    CheckIdentifier(item.key, item.key_where, diagnostics_);
    if (!machine_.empty() && item.key == "changed")
      diagnostics_.Error(item.key_where, "'changed' is not a state");
    Fields fields(item, fmt::format("mode '{}'", item.key), diagnostics_);
    const ModeSelector::Mode mode{
        .selected = machine_.empty() ? kNoIndex : FromMachine(item.key, item.key_where),
        .runs = setup_.layout().Allocate(),
        .on_entry = fields.Choice("run", {"each_release", "on_entry"}) == 1U};
    selector_->modes.push_back(mode);
    node_.writes.push_back(mode.runs);
    Level& level = setup_.level().AddMode(setup_.name() + "." + item.key, mode.runs, item.key_where);
    LoadBudget::Charge(previous_.size() * LoadBudget::kPort, item.key_where);
    level.Define("entered", {Type::kBool, selector_->entered});
    level.Define("previous", previous_, true);
    DeclareBlocks(fields.Optional("blocks"), level);
    const Item* values = fields.Optional("outputs");
    if (values == nullptr) return;
    Fields given(*values, fmt::format("the outputs of mode '{}'", item.key), diagnostics_);
    for (const auto& [name, symbol] : outputs_) {
      const Item* value = given.Optional(name);
      if (ReadText(value, diagnostics_))
        level.Connect(value->scalar, symbol, fields_.item().key + "." + name);
    }
  }

  BlockSetup& setup_;
  Fields& fields_;
  Diagnostics& diagnostics_;
  std::shared_ptr<ModeSelector> selector_ = std::make_shared<ModeSelector>();
  FlowNode node_;
  std::string machine_;
  Level::Symbols outputs_;
  Level::Symbols previous_;
};

}  // namespace

BlockType ModalBlock() {
  return {
      .name = "modal",
      .group = "Supervision",
      .summary = "Runs only the blocks of the active mode, while the outputs of the other modes hold.",
      .inputs = {{"mode", Type::kInt, "without `machine`: the mode's number, from 0 in the order written",
                  kOptional},
                 {"changed", Type::kBool, "without `machine`: enters the mode anew", "false"}},
      .settings = {{"machine", "block name", "a `state_machine`; each mode is named after one of its states",
                    kOptional},
                   {"outputs", "map of types", "the block's outputs, with their initial values"},
                   {"modes", "map", "for each mode its `blocks`, `outputs` and `run`"}},
      .equations =
          "output = the active mode's expression for it, or its previous value if that mode has none",
      .notes =
          R"(A mode runs at each release, or with `run: on_entry` only in the release that enters it. Its blocks keep their
state while it is inactive. In a state that has no mode, all outputs hold. A `mode` number that names no mode is a miss.

A mode's expressions can name its own blocks, all that the modal block's inputs could name, and:

- `entered`, true in the release that enters the mode;
- `previous.OUTPUT`, the modal block's output before this release.

With those two names a `pid` takes over without a bump, as in the example. Its gain is tuned as `drive.automatic.pi.kp`.

A signal that any mode names is an input of the actor in all of them. For a manual mode to outlive a lost
sensor, test `stale()` of its signal, for example in a transition out of the automatic mode.)",
      .example = R"(panel:
  type: state_machine
  states:
    manual: [{to: automatic, after: 1s}]
    automatic: []
drive:
  type: modal
  machine: panel
  outputs: {volts: lreal}
  modes:
    manual:
      outputs: {volts: 6}
    automatic:
      blocks:
        pi:
          type: pid
          kp: 0.1
          ki: 1.5
          in: {setpoint: 100, measured: 95, manual: entered, manual_value: previous.volts}
      outputs: {volts: pi.out})",
      .make =
          [](BlockSetup& setup) {
            ModalReader(setup).Read();
            return std::unique_ptr<Block>();
          },
  };
}

}  // namespace takt
