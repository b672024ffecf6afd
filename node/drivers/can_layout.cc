#include "node/drivers/can_layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/devices/channel_map.h"
#include "core/load_budget.h"
#include "node/drivers/dbc_choice.h"

namespace takt {
namespace {

constexpr Duration kCanAgeWithoutCycle = std::chrono::milliseconds(500);
constexpr Duration kLeastCanAge = std::chrono::milliseconds(100);
constexpr std::array<std::size_t, 7> kLongFdLengths{12, 16, 20, 24, 32, 48, 64};

// What a channel's keys say, beyond its place.
struct CanKeys {
  Location where;
  std::optional<DbcChoice> choice;
  std::optional<std::size_t> length;
  std::optional<bool> fd;
  std::optional<bool> bit_rate_switch;

  const DbcMessage* message() const { return choice ? choice->message : nullptr; }
};

std::size_t CanLengthFor(std::size_t bytes) {
  return bytes <= kClassicCanBytes ? bytes : *std::ranges::lower_bound(kLongFdLengths, bytes);
}

class CanLayoutReader {
 public:
  CanLayoutReader(Fields& device, LoadContext& context, LinkPace& pace)
      : device_(device), diagnostics_(context.diagnostics()), pace_(pace), max_age_(ReadMaxAge(device)) {
    if (const std::optional<std::string> path = device.Text("dbc"))
      messages_ = ReadDbc(*path, device.Optional("dbc")->where, context);
  }

  CanLayout Read() {
    const std::size_t errors = diagnostics_.count();
    layout_.channels = ReadChannelMaps(device_, "signal", [this](Fields& keys, Channel& channel) {
      LoadBudget::Charge(LoadBudget::kBlock, keys.where());
      ReadChannel(keys, channel);
    });
    if (diagnostics_.count() != errors || (device_.Optional("dbc") != nullptr && !messages_)) return layout_;
    std::map<CanId, std::vector<Index>> by_id;
    for (Index i = 0; i < layout_.channels.size(); ++i) {
      if (layout_.channels[i].output) by_id[layout_.places[i].id].push_back(i);
    }
    for (const auto& [id, outputs] : by_id) AddFrames(outputs);
    return layout_;
  }

 private:
  void ReadChannel(Fields& keys, Channel& channel) {
    CanChannel& place = layout_.places.emplace_back();
    CanKeys& more = keys_.emplace_back();
    more.where = keys.where();
    const bool by_name = keys.Optional("signal") != nullptr;
    if (by_name) {
      more.choice = ReadByName(keys, channel, place);
    } else {
      ReadByPosition(keys, channel, place);
    }
    if (const auto number = keys.Integer("id", 0, kMaxExtendedCanId)) {
      place.id.number = static_cast<std::uint32_t>(*number);
      place.id.extended = place.id.extended || *number > kMaxStandardCanId;
    }
    place.id.extended = keys.Flag("extended").value_or(place.id.extended);
    if (!place.id.extended && place.id.number > kMaxStandardCanId)
      keys.Error("extended", "a standard id ends at 0x7FF");
    ReadRange(keys, more, place);
    ReadFrameKeys(keys, channel.output, more, place);
    ReadInputKeys(keys, channel, pace_);
    if (channel.output || pace_.inputs.back().max_age) return;
    const Duration cycle = more.choice ? CycleOf(*more.choice) : Duration::zero();
    pace_.inputs.back().max_age = max_age_.value_or(
        cycle == Duration::zero() ? kCanAgeWithoutCycle : std::max(kLeastCanAge, 3 * cycle));
  }

  std::optional<DbcChoice> ReadByName(Fields& keys, Channel& channel, CanChannel& place) {
    for (const char* key : {"byte", "start_bit", "format", "bits", "signed", "byte_order", "scale", "offset"})
      keys.Refuse(key, "the DBC file says that for its `signal`");
    const std::optional<std::string> name = keys.Text("signal");
    std::optional<DbcChoice> choice;
    if (device_.Optional("dbc") == nullptr) {
      keys.Error("signal",
                 "a signal's name needs the device's key `dbc`; without a DBC file, write a channel "
                 "as {id: 0x181, byte: 0, format: int16}");
    } else if (name && messages_) {
      choice =
          ChooseDbcSignal(*messages_, *name, channel.output, keys.Optional("signal")->where, diagnostics_);
    }
    if (choice) {
      const DbcSignal& signal = *choice->signal;
      place = {choice->message->id, signal.place, {Type::kLreal, signal.factor, signal.offset}, 0, {},
               signal.sent_with};
      if (choice->multiplexor != nullptr) place.multiplexor = choice->multiplexor->place;
      if (signal.place.bits == 1 && signal.factor == 1 && signal.offset == 0) channel.type = Type::kBool;
    }
    channel.type = ReadType(keys.Optional("type"), diagnostics_).value_or(channel.type);
    if (channel.type == Type::kTime)
      keys.Error("type", "a device gives and takes numbers, so its type cannot be time");
    place.conversion.type = channel.type;
    // The one bit of a bool is set for true, also where a DBC file calls it signed.
    if (channel.type == Type::kBool && place.signal.bits == 1) place.signal.kind = RawFormat::Kind::kUnsigned;
    return choice;
  }

  static void ReadByPosition(Fields& keys, Channel& channel, CanChannel& place) {
    CanSignal& signal = place.signal;
    if (keys.Optional("id") == nullptr) keys.Error("id", keys.subject() + " needs `signal` or `id`");
    const std::optional<RawFormat> format = ReadRawFormat(keys, 1);
    if (keys.Optional("format") != nullptr) {
      for (const char* key : {"bits", "signed"}) keys.Refuse(key, "its `format` says that");
      signal.bits = 8 * format.value_or(RawFormat{}).bytes;
      signal.kind = format.value_or(RawFormat{}).kind;
    } else {
      if (keys.Optional("bits") == nullptr) keys.Error("bits", keys.subject() + " needs `format` or `bits`");
      signal.bits = static_cast<std::size_t>(keys.Integer("bits", 1, 64).value_or(8));
      if (keys.Flag("signed").value_or(false)) signal.kind = RawFormat::Kind::kSigned;
    }
    signal.motorola =
        keys.Choice("byte_order", {"intel", "motorola", "low_first", "high_first"}).value_or(0) % 2 == 1;
    ReadStart(keys, signal);
    const bool is_flag = signal.bits == 1 && signal.kind == RawFormat::Kind::kUnsigned &&
                         keys.Optional("scale") == nullptr && keys.Optional("offset") == nullptr;
    if (is_flag || signal.kind == RawFormat::Kind::kBool) channel.type = Type::kBool;
    place.conversion = ReadConversion(keys, channel);
  }

  static void ReadStart(Fields& keys, CanSignal& signal) {
    const std::optional<std::int64_t> byte = keys.Integer("byte", 0, kFdCanBytes - 1);
    const std::optional<std::int64_t> bit = keys.Integer("start_bit", 0, 8 * kFdCanBytes - 1);
    if ((keys.Optional("byte") == nullptr) == (keys.Optional("start_bit") == nullptr))
      keys.Error("start_bit", keys.subject() + " needs either `byte` or `start_bit`");
    if (byte && signal.bits % 8 != 0) keys.Error("byte", "`byte` is for whole bytes; use `start_bit`");
    signal.start = static_cast<std::size_t>(bit.value_or(8 * byte.value_or(0) + (signal.motorola ? 7 : 0)));
    if (signal.Bytes() > kFdCanBytes)
      keys.Error(byte ? "byte" : "start_bit", "this channel ends after the 64 bytes of the longest frame");
  }

  void ReadRange(Fields& keys, const CanKeys& more, CanChannel& place) {
    const Item* range = keys.Optional("range");
    if (keys.IsNone("range") || place.conversion.scale == 0) return;
    if (range == nullptr) {
      // [0|0] stands for no limits.
      if (!more.choice || more.choice->signal->min == more.choice->signal->max) return;
      const DbcSignal& signal = *more.choice->signal;
      if (signal.min < signal.max && place.signal.Limit(signal.min, signal.max, place.conversion)) return;
      diagnostics_.Error(signal.where,
                         fmt::format("the signal {} can have no value from {} to {}; correct that, or give "
                                     "its channel `range: none` at {}",
                                     signal.name, signal.min, signal.max, diagnostics_.Place(more.where)));
      return;
    }
    if (!range->is_list() || range->children.size() != 2) {
      keys.Error("range", "range takes the least and the most, such as [0, 250], or none");
      return;
    }
    const std::optional<Value> min = ReadValue(&range->children.front(), Type::kLreal, diagnostics_);
    const std::optional<Value> max = ReadValue(&range->children.back(), Type::kLreal, diagnostics_);
    if (min && max &&
        (min->real() > max->real() || !place.signal.Limit(min->real(), max->real(), place.conversion)))
      keys.Error("range", "the channel's bits hold no value in this range");
  }

  static void ReadFrameKeys(Fields& keys, bool output, CanKeys& more, CanChannel& place) {
    const std::size_t needed =
        std::max(place.signal.Bytes(), place.multiplexor.value_or(CanSignal{}).Bytes());
    if (const auto length = keys.Integer("length", 1, kFdCanBytes)) {
      more.length = static_cast<std::size_t>(*length);
      if (CanLengthFor(*more.length) != more.length)
        keys.Error("length", "a frame has up to 8 bytes, or 12, 16, 20, 24, 32, 48 or 64");
      if (more.length < needed) keys.Error("length", fmt::format("this channel needs {} bytes", needed));
    }
    place.length = more.length.value_or(more.choice ? more.message()->length : needed);
    if (!output) {
      for (const char* key : {"fd", "bit_rate_switch"})
        keys.Refuse(key, "an input takes classic and FD frames");
      return;
    }
    more.fd = keys.Flag("fd");
    more.bit_rate_switch = keys.Flag("bit_rate_switch");
  }

  void Clash(Index one, Index other, std::string_view how) {
    diagnostics_.Error(
        keys_[other].where,
        fmt::format("the outputs '{}' and '{}' are both in the frame {}, and {}", layout_.channels[one].name,
                    layout_.channels[other].name, layout_.places[one].id.ToString(), how));
  }

  // What any of a frame's outputs says of it.
  template <typename T>
  std::optional<T> Agreed(const std::vector<Index>& outputs, std::optional<T> CanKeys::* key,
                          const char* name) {
    std::optional<Index> first;
    for (const Index output : outputs) {
      if (!(keys_[output].*key)) continue;
      if (!first) first = output;
      if (keys_[output].*key != keys_[*first].*key)
        Clash(*first, output, fmt::format("differ in `{}`", name));
    }
    return first ? keys_[*first].*key : std::nullopt;
  }

  CanFrame EmptyFrameOf(const std::vector<Index>& outputs) {
    const DbcMessage* message = keys_[outputs[0]].message();
    const std::optional<std::size_t> length = Agreed(outputs, &CanKeys::length, "length");
    std::size_t needed = message != nullptr ? message->length : kClassicCanBytes;
    for (const Index output : outputs) {
      const std::size_t bytes = layout_.places[output].signal.Bytes();
      needed = std::max(needed, bytes);
      if (length && bytes > length)
        diagnostics_.Error(keys_[output].where,
                           fmt::format("this channel ends after its frame's `length` of {}", *length));
    }
    CanFrame frame{.id = layout_.places[outputs[0]].id, .length = length.value_or(CanLengthFor(needed))};
    const std::optional<bool> switches = Agreed(outputs, &CanKeys::bit_rate_switch, "bit_rate_switch");
    const bool only_fd = frame.length > kClassicCanBytes || switches.value_or(false);
    frame.fd = Agreed(outputs, &CanKeys::fd, "fd").value_or(only_fd || (message != nullptr && message->fd));
    frame.bit_rate_switch = frame.fd && switches.value_or(message != nullptr && message->bit_rate_switch);
    if (only_fd && !frame.fd) {
      diagnostics_.Error(keys_[outputs[0]].where,
                         fmt::format("the frame {} has `fd: false`, so it can have neither more than 8 bytes "
                                     "nor `bit_rate_switch`",
                                     frame.id.ToString()));
    }
    return frame;
  }

  // `outputs` are all that have one id.
  void AddFrames(const std::vector<Index>& outputs) {
    const CanKeys& first = keys_[outputs[0]];
    std::set<std::uint64_t> pages;
    for (const Index output : outputs) {
      if (keys_[output].message() != first.message())
        return Clash(outputs[0], output, "are not from one message of the DBC file");
      if (const MultiplexorValues& values = layout_.places[output].sent_with; !values.empty())
        pages.insert(values[0].first);
    }
    if (pages.empty()) pages.insert(first.choice ? StartPageOf(*first.choice) : 0);
    const CanFrame empty = EmptyFrameOf(outputs);
    for (const std::uint64_t page : pages) {
      SentCanFrame& frame = layout_.sent.emplace_back(SentCanFrame{empty, {}});
      if (first.choice) frame.start.data = StartDataOf(*first.choice, page);
      std::ranges::copy_if(outputs, std::back_inserter(frame.outputs), [&](Index output) {
        const MultiplexorValues& values = layout_.places[output].sent_with;
        return values.empty() || Includes(values, page);
      });
      RefuseOverlaps(frame.outputs);
    }
  }

  void RefuseOverlaps(const std::vector<Index>& outputs) {
    CanBits used;
    for (const Index output : outputs) {
      const CanChannel& place = layout_.places[output];
      const CanBits mask = place.signal.Mask();
      if (place.multiplexor && (place.multiplexor->Mask() & mask).any())
        diagnostics_.Error(keys_[output].where, "this channel's signal shares bits with its multiplexor");
      if ((used & mask).any()) {
        const auto overlaps = [&](Index other) { return (layout_.places[other].signal.Mask() & mask).any(); };
        return Clash(*std::ranges::find_if(outputs, overlaps), output, "share bits");
      }
      used |= mask;
    }
  }

  Fields& device_;
  Diagnostics& diagnostics_;
  LinkPace& pace_;
  std::optional<Duration> max_age_;
  std::optional<std::vector<DbcMessage>> messages_;
  CanLayout layout_;
  std::vector<CanKeys> keys_;  // by channel
};

}  // namespace

bool CanChannel::Tell(const CanFrame& frame, LinkNews& news, Index input, LinkClock::time_point taken) const {
  if (multiplexor && !Includes(sent_with, multiplexor->Get(frame.data))) return false;
  const std::uint64_t pattern = signal.Get(frame.data);
  const double raw = signal.Decode(pattern);
  if (std::isfinite(raw) && (raw < signal.least || raw > signal.most)) {
    news.Fail(input, fmt::format(
                         "the frame {} gives {:g} (raw 0x{:X}), which is outside the signal's range, as "
                         "for \"error\" or \"not available\"; check the sensor, or set the channel's `range`",
                         id.ToString(), raw * conversion.scale + conversion.offset, pattern));
  } else {
    conversion.Tell(news, input, raw, taken);
  }
  return true;
}

CanFrame CanLayout::Build(const SentCanFrame& frame, std::span<const std::optional<Value>> values) const {
  CanFrame built = frame.start;
  for (const Index output : frame.outputs) {
    const CanChannel& place = places[output];
    place.signal.Put(place.signal.Encode(place.conversion.ToRaw(values[output].value())), built.data);
  }
  return built;
}

CanLayout ReadCanLayout(Fields& fields, LoadContext& context, LinkPace& pace) {
  return CanLayoutReader(fields, context, pace).Read();
}

}  // namespace takt
