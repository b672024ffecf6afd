#pragma once

#include "core/blocks/block.h"

namespace takt {

// The inputs `track` and `track_value`, by which a block's output and state follow something else.
class Tracking {
 public:
  static PortInfo TrackInfo() {
    return {"track", Type::kBool, "while true, the output is `track_value`, and goes on from there", "false",
            true};
  }
  static PortInfo ValueInfo() {
    return {"track_value", Type::kLreal, "without it, `track` holds the last output", kOptional, true};
  }

  explicit Tracking(BlockSetup& setup)
      : track_(setup.Slot("track")), value_(setup.Slot(setup.Given("track_value") ? "track_value" : "out")) {
    if (setup.Given("track_value") && !setup.Given("track"))
      setup.fields().Error("in", "track_value has no effect unless the input 'track' is connected");
  }

  bool On(Memory memory) const noexcept { return track_ != kNoIndex && memory[track_].boolean(); }
  Value ValueIn(Memory memory) const noexcept { return memory[value_]; }

 private:
  Index track_, value_;
};

}  // namespace takt
