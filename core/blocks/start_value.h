#pragma once

#include "core/blocks/block.h"

namespace takt {

// The setting `initial` of a block whose `out` follows its `in`: a number, or `input` for the first input.
class StartValue {
 public:
  static SettingInfo Info(const char* fallback) {
    return {"initial", "number or `input`",
            "the output before the first release; `input` takes the first input", fallback};
  }

  StartValue(BlockSetup& setup, std::string_view fallback) : in_(setup.Slot("in")), out_(setup.Slot("out")) {
    const Item* initial = setup.fields().Optional("initial");
    const bool from_input = (initial != nullptr ? initial->scalar.text : fallback) == "input";
    if (!from_input) setup.layout().initial[out_] = Value::Real(setup.fields().Number("initial").value_or(0));
    known_ = setup.layout().Allocate(1, Value::Bool(!from_input));
  }

  double PreviousOutput(Memory memory) const noexcept {
    return memory[std::exchange(memory[known_], Value::Bool(true)).boolean() ? out_ : in_].real();
  }

 private:
  Index in_, out_, known_ = 0;
};

}  // namespace takt
