#pragma once

#include "core/blocks/tracking.h"

namespace takt {

// Where a block whose `out` follows its `in` goes on from: the setting `initial`, which is a number or
// `input` for the first input, and the inputs `reset`, `track` and `track_value`.
class StartValue {
 public:
  static SettingInfo Info(const char* fallback) {
    return {"initial", "number or `input`",
            "the output before the first release; `input` takes the first input", fallback};
  }
  static std::vector<PortInfo> Inputs(PortInfo in) {
    return {std::move(in),
            {"reset", Type::kBool, "while true, the output is `initial`", "false", true},
            Tracking::TrackInfo(),
            Tracking::ValueInfo()};
  }

  StartValue(BlockSetup& setup, std::string_view fallback)
      : in_(setup.Slot("in")), out_(setup.Slot("out")), reset_(setup.Slot("reset")), tracking_(setup) {
    const Item* initial = setup.fields().Optional("initial");
    if ((initial != nullptr ? initial->scalar.text : fallback) != "input")
      initial_ = setup.layout().initial[out_] = Value::Real(setup.fields().Number("initial").value_or(0));
    known_ = setup.layout().Allocate(1, Value::Bool(initial_.has_value()));
  }

  // It can take the mark of BlockSetup::Resumes.
  Index known() const { return known_; }

  // Sets the output, and returns true, if `reset` or `track` says what it is.
  bool Overrides(Memory memory) const noexcept {
    const bool reset = reset_ != kNoIndex && memory[reset_].boolean();
    if (!reset && !tracking_.On(memory)) return false;
    memory[out_] = reset ? initial_.value_or(memory[in_]) : tracking_.ValueIn(memory);
    memory[known_] = Value::Bool(true);
    return true;
  }

  double PreviousOutput(Memory memory) const noexcept {
    return memory[std::exchange(memory[known_], Value::Bool(true)).boolean() ? out_ : in_].real();
  }

 private:
  Index in_, out_, reset_, known_ = 0;
  Tracking tracking_;
  std::optional<Value> initial_;
};

}  // namespace takt
