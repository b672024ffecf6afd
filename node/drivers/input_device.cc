#include "node/drivers/input_device.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <fnmatch.h>
#include <sys/ioctl.h>

#include <array>
#include <ctime>
#include <filesystem>
#include <limits>
#include <span>

#include "core/text.h"
#include "node/drivers/device_file.h"

namespace takt {
namespace {

constexpr Duration kReopenInterval = std::chrono::milliseconds(100);

struct KnownAxis {
  const char* name;
  unsigned type;
  unsigned code;
};
constexpr std::array<KnownAxis, 22> kKnownAxes{{
    {"REL_X", EV_REL, REL_X},
    {"REL_Y", EV_REL, REL_Y},
    {"REL_Z", EV_REL, REL_Z},
    {"REL_RX", EV_REL, REL_RX},
    {"REL_RY", EV_REL, REL_RY},
    {"REL_RZ", EV_REL, REL_RZ},
    {"REL_HWHEEL", EV_REL, REL_HWHEEL},
    {"REL_DIAL", EV_REL, REL_DIAL},
    {"REL_WHEEL", EV_REL, REL_WHEEL},
    {"REL_MISC", EV_REL, REL_MISC},
    {"ABS_X", EV_ABS, ABS_X},
    {"ABS_Y", EV_ABS, ABS_Y},
    {"ABS_Z", EV_ABS, ABS_Z},
    {"ABS_RX", EV_ABS, ABS_RX},
    {"ABS_RY", EV_ABS, ABS_RY},
    {"ABS_RZ", EV_ABS, ABS_RZ},
    {"ABS_THROTTLE", EV_ABS, ABS_THROTTLE},
    {"ABS_RUDDER", EV_ABS, ABS_RUDDER},
    {"ABS_WHEEL", EV_ABS, ABS_WHEEL},
    {"ABS_GAS", EV_ABS, ABS_GAS},
    {"ABS_BRAKE", EV_ABS, ABS_BRAKE},
    {"ABS_MISC", EV_ABS, ABS_MISC},
}};

// One of the kernel's sets of bits. The largest has a bit for each key.
struct InputBits {
  static constexpr unsigned kWidth = 8 * sizeof(long);
  bool Has(unsigned bit) const { return ((words.at(bit / kWidth) >> (bit % kWidth)) & 1U) != 0; }
  std::array<unsigned long, KEY_CNT / kWidth> words{};
};

bool SendsInput(int file, unsigned type, unsigned code) {
  InputBits bits;
  return ::ioctl(file, EVIOCGBIT(type, sizeof bits.words), bits.words.data()) >= 0 && bits.Has(code);
}

Parsed<std::string> FindInputByName(const std::string& pattern) {
  std::vector<std::string> names;
  std::vector<std::string> paths;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/sys/class/input", error)) {
    const std::string node = entry.path().filename();
    if (!node.starts_with("event")) continue;
    const std::string name = ReadDeviceText(entry.path() / "device/name").value.value_or("");
    names.push_back("'" + name + "'");
    if (name == pattern || ::fnmatch(pattern.c_str(), name.c_str(), 0) == 0)
      paths.push_back("/dev/input/" + node);
  }
  if (paths.size() == 1) return {paths.front(), {}};
  return {std::nullopt, fmt::format("it must match one input device, and matches {}; there are: {}",
                                    paths.size(), names.empty() ? "none" : Join(names, ", "))};
}

// The axis `name`, or else the only one.
Parsed<std::size_t> FindInputAxis(int file, std::optional<std::size_t> name) {
  std::vector<std::string> present;
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < kKnownAxes.size(); ++i) {
    if (!SendsInput(file, kKnownAxes[i].type, kKnownAxes[i].code)) continue;
    present.emplace_back(kKnownAxes[i].name);
    if (!name || name == i) found = i;
  }
  if (found && (name || present.size() == 1)) return {found, {}};
  if (present.empty()) return {std::nullopt, "the device has no axis; check its `path` or `name`"};
  return {std::nullopt, "`axis` must be one of the device's: " + Join(present, ", ")};
}

void SetKey(InputDevice::Key& key, bool down, InputDevice::Time at) {
  if (std::exchange(key.down, down) == down) return;
  ++key.changes;
  key.changed = at;
}

}  // namespace

const std::vector<std::string>& InputAxisNames() {
  static const std::vector<std::string> kNames = [] {
    std::vector<std::string> names;
    names.reserve(kKnownAxes.size());
    for (const KnownAxis& axis : kKnownAxes) names.emplace_back(axis.name);
    return names;
  }();
  return kNames;
}

InputDevice::Axis& InputDevice::axis(std::optional<std::size_t> name, std::int64_t rollover) {
  const auto [entry, is_new] = axes_.try_emplace({name, rollover}, Axis{EncoderCount(rollover)});
  if (is_new && file_) Follow(entry->first, entry->second);
  return entry->second;
}

const InputDevice::Key& InputDevice::key(unsigned code) {
  const auto [entry, is_new] = keys_.try_emplace(code);
  if (is_new && file_) LookAtKeys();
  return entry->second;
}

std::string InputDevice::Update(const InputAddress& address) {
  const Time now = std::chrono::steady_clock::now();
  if (!file_ && now >= next_open_) {
    next_open_ = now + kReopenInterval;
    problem_ = Open(address);
  }
  if (!file_) return problem_;
  const Time since = updated_;
  bool dropped = false;
  if (!ReadEvents(dropped)) {
    problem_ = fmt::format("cannot read {}{}: {}; check its cable", address.path, address.name, ErrorText());
    file_ = {};
    next_open_ = now + kReopenInterval;
    for (auto& [choice, axis] : axes_) axis.encoder.Lose("the encoder was unplugged");
    return problem_;
  }
  if (dropped) CatchUp(since);
  return {};
}

std::string InputDevice::Open(const InputAddress& address) {
  const Parsed<std::string> path =
      address.name.empty() ? FindDeviceFile(address.path) : FindInputByName(address.name);
  if (!path.value) return fmt::format("cannot find {}{}: {}", address.path, address.name, path.error);
  Descriptor file(::open(path.value->c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY));
  if (!file) return fmt::format("cannot open {}: {}", *path.value, DeviceFileError());
  int clock = CLOCK_MONOTONIC;
  if (::ioctl(file.get(), EVIOCSCLOCKID, &clock) != 0)
    return fmt::format("{} is not an input device, as /dev/input/event0 is", *path.value);
  file_ = std::move(file);
  // The change of the clock drops what came before, and says so.
  bool dropped = true;
  ReadEvents(dropped);
  for (auto& [choice, axis] : axes_) Follow(choice, axis);
  LookAtKeys();
  return {};
}

// Until there are no more. Those after a drop are passed over, since the kernel's state is then newer.
bool InputDevice::ReadEvents(bool& dropped) {
  std::array<input_event, 64> events{};
  while (true) {
    updated_ = std::chrono::steady_clock::now();
    const ssize_t size = ::read(file_.get(), events.data(), sizeof events);
    if (size <= 0) return size < 0 && errno == EAGAIN;
    const std::size_t count = static_cast<std::size_t>(size) / sizeof(input_event);
    for (const input_event& event : std::span(events).first(count)) {
      dropped = dropped || (event.type == EV_SYN && event.code == SYN_DROPPED);
      if (!dropped) Take(event);
    }
    if (count < events.size()) return true;
  }
}

void InputDevice::Take(const input_event& event) {
  const Time at(std::chrono::seconds(event.input_event_sec) +
                std::chrono::microseconds(event.input_event_usec));
  if (event.type == EV_KEY && keys_.contains(event.code)) SetKey(keys_[event.code], event.value != 0, at);
  for (auto& [choice, axis] : axes_) {
    if (!axis.followed) continue;
    const KnownAxis& known = kKnownAxes[*axis.followed];
    if (known.type != event.type || known.code != event.code) continue;
    if (event.type == EV_REL) axis.encoder.Move(at, event.value);
    if (event.type == EV_ABS) axis.encoder.MoveTo(at, event.value);
  }
}

void InputDevice::Follow(const AxisChoice& choice, Axis& axis) {
  const auto& [name, rollover] = choice;
  const Parsed<std::size_t> found = FindInputAxis(file_.get(), name);
  axis.followed.reset();
  axis.problem = found.error;
  if (!found.value) return;
  const std::optional<input_absinfo> state = StateOf(*found.value);
  const std::int64_t range = state ? std::int64_t{state->maximum} - state->minimum : 0;
  // The kernel's rotary-encoder never reaches the maximum that it declares. Other devices do.
  if (rollover != 0 && rollover != range && rollover != range + 1) {
    axis.problem = state ? fmt::format("the axis goes from {} to {}, so `rollover` must be {} or {}",
                                       state->minimum, state->maximum, range, range + 1)
                         : "the axis is relative, so it has no `rollover`";
    return;
  }
  axis.followed = found.value;
  axis.encoder.Start(updated_, state ? std::optional<std::int64_t>(state->value) : std::nullopt, range);
}

// All at once, since the kernel takes their events out of the queue when it tells their state.
void InputDevice::LookAtKeys() {
  InputBits down;
  if (keys_.empty() || ::ioctl(file_.get(), EVIOCGKEY(sizeof down.words), down.words.data()) < 0) return;
  for (auto& [code, key] : keys_) {
    key.exists = SendsInput(file_.get(), EV_KEY, code);
    SetKey(key, down.Has(code), updated_);
  }
}

void InputDevice::CatchUp(Time since) {
  for (auto& [choice, axis] : axes_) {
    if (!axis.followed) continue;
    const std::optional<input_absinfo> state = StateOf(*axis.followed);
    const Time now = std::chrono::steady_clock::now();
    const double most = axis.max_rate ? *axis.max_rate * std::chrono::duration<double>(now - since).count()
                                      : std::numeric_limits<double>::infinity();
    axis.encoder.Resume(now, state ? std::optional<std::int64_t>(state->value) : std::nullopt, most);
  }
  LookAtKeys();
}

std::optional<input_absinfo> InputDevice::StateOf(std::size_t axis) const {
  input_absinfo state{};
  const KnownAxis& known = kKnownAxes[axis];
  if (known.type != EV_ABS || ::ioctl(file_.get(), EVIOCGABS(known.code), &state) != 0) return std::nullopt;
  return state;
}

}  // namespace takt
