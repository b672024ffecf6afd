#pragma once

#include <linux/input.h>

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "lib/platform/descriptor.h"
#include "node/drivers/encoder_count.h"

namespace takt {

// One of the two is empty. Both may have wildcards.
struct InputAddress {
  std::string path;
  std::string name;
};

// As the kernel names them: REL_X.
const std::vector<std::string>& InputAxisNames();

// A device under /dev/input, with the state of its axes and keys. For one thread.
class InputDevice {
 public:
  using Time = EncoderCount::Time;
  struct Axis {
    EncoderCount encoder;
    std::optional<double> max_rate{};       // in steps a second
    std::string problem{};                  // why the device has no such axis
    std::optional<std::size_t> followed{};  // in InputAxisNames()
  };
  struct Key {
    bool exists = false;
    bool down = false;
    std::uint64_t changes = 0;
    Time changed{};
  };

  // These are followed from their first use on, and last as long as this object. An axis without a name is
  // the device's only one.
  Axis& axis(std::optional<std::size_t> name, std::int64_t rollover);
  const Key& key(unsigned code);

  // Opens the device if need be, and takes in what has happened. Returns the problem, or an empty text.
  std::string Update(const InputAddress& address);
  // All that happened before this time has been taken in.
  Time updated() const { return updated_; }
  int descriptor() const { return file_.get(); }

 private:
  using AxisChoice = std::pair<std::optional<std::size_t>, std::int64_t>;

  std::string Open(const InputAddress& address);
  bool ReadEvents(bool& dropped);
  void Take(const input_event& event);
  void Follow(const AxisChoice& choice, Axis& axis);
  void LookAtKeys();
  void CatchUp(Time since);
  std::optional<input_absinfo> StateOf(std::size_t axis) const;

  Descriptor file_;
  std::string problem_;
  Time next_open_;
  Time updated_;
  std::map<AxisChoice, Axis> axes_;
  std::map<unsigned, Key> keys_;
};

}  // namespace takt
