#include "node/drivers/dbc_choice.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/load_budget.h"
#include "core/text.h"

namespace takt {
namespace {

template <typename Entry>
bool HasDbcName(const Entry& entry, std::string_view name) {
  return entry.name == name || entry.short_name == name;
}

std::string FullNameOf(const DbcChoice& choice) { return choice.message->name + "." + choice.signal->name; }

std::vector<DbcChoice> DbcSignalsNamed(const std::vector<DbcMessage>& messages, std::string_view name,
                                       Location where) {
  const std::size_t dot = name.find('.');
  const bool bare = dot == std::string_view::npos;
  std::vector<DbcChoice> found;
  LoadBudget::ChargeSearch(messages.size(), where);
  for (const DbcMessage& message : messages) {
    if (!bare && !HasDbcName(message, name.substr(0, dot))) continue;
    LoadBudget::ChargeSearch(message.signals.size(), where);
    for (const DbcSignal& signal : message.signals) {
      if (HasDbcName(signal, bare ? name : name.substr(dot + 1))) found.push_back({&message, &signal});
    }
  }
  return found;
}

std::string SuggestDbcSignal(const std::vector<DbcMessage>& messages, const std::string& name) {
  const bool bare = name.find('.') == std::string::npos;
  std::vector<std::string> known;
  for (const DbcMessage& message : messages) {
    for (const DbcSignal& signal : message.signals)
      known.push_back(bare ? signal.name : FullNameOf({&message, &signal}));
  }
  return Suggest(name, known);
}

// These give an empty text if all is well.
std::string FaultOfPlace(const DbcSignal& signal, const DbcMessage& message) {
  const CanSignal& place = signal.place;
  if (place.bits == 0 || place.bits > 64)
    return fmt::format("has {} bits, and a channel takes 1 to 64", place.bits);
  if (place.Bytes() > message.length)
    return fmt::format("needs {} bytes, and its message has {}", place.Bytes(), message.length);
  if (signal.value_type == 3) return "has the SIG_VALTYPE_ 3, which is no known type";
  if (signal.value_type != 0 && place.bits != 32 * signal.value_type)
    return fmt::format("has {} bits, and its SIG_VALTYPE_ is a float of {}", place.bits,
                       32 * signal.value_type);
  return "";
}

std::string FaultOfMessage(const DbcMessage& message) {
  if (message.short_name == "VECTOR__INDEPENDENT_SIG_MSG") return "belongs to no message that is sent";
  if (message.id.number > kMaxExtendedCanId) return "is in a message whose id has more than 29 bits";
  if (message.length > (message.j1939 ? kClassicCanBytes : kFdCanBytes)) {
    return fmt::format(
        "is in a message of {} bytes, and transport protocols for several frames are not supported",
        message.length);
  }
  return "";
}

// Also sets the choice's multiplexor.
std::string FaultOfMultiplexing(DbcChoice& choice, bool output) {
  const DbcSignal& signal = *choice.signal;
  const bool multiplexed = !signal.sent_with.empty();
  if (!multiplexed && !output) return "";
  std::vector<const DbcSignal*> candidates;
  for (const DbcSignal& other : choice.message->signals) {
    const bool named = output || signal.multiplexor.empty() || signal.multiplexor == other.short_name;
    if (other.is_multiplexor && named) candidates.push_back(&other);
  }
  if (candidates.empty())
    return multiplexed ? "is multiplexed, and its multiplexor is not in its message" : "";
  choice.multiplexor = candidates[0];
  if (candidates.size() > 1 || !choice.multiplexor->sent_with.empty())
    return "is under extended multiplexing, with more than one multiplexor, which is not supported";
  if (const std::string fault = FaultOfPlace(*choice.multiplexor, *choice.message); !fault.empty())
    return "has a multiplexor that " + fault;
  if (!output) return "";
  if (&signal == choice.multiplexor)
    return "is a multiplexor, which the driver sets from the signals it sends";
  if (!multiplexed) return "";
  const auto [first, last] = signal.sent_with[0];
  if (signal.sent_with.size() > 1 || first != last)
    return "is under extended multiplexing, with several values of the multiplexor, so it can only be read";
  const std::size_t bits = choice.multiplexor->place.bits;
  return bits < 64 && first >> bits != 0 ? "is sent with a value that its multiplexor cannot hold" : "";
}

std::string FaultOfChoice(DbcChoice& choice, bool output) {
  const DbcSignal& signal = *choice.signal;
  std::string fault = FaultOfMessage(*choice.message);
  if (fault.empty()) fault = FaultOfPlace(signal, *choice.message);
  if (fault.empty() && (signal.factor == 0 || !std::isfinite(signal.factor + signal.offset)))
    fault = fmt::format("has the factor {} and the offset {}", signal.factor, signal.offset);
  return fault.empty() ? FaultOfMultiplexing(choice, output) : fault;
}

// J1939 has all ones for "not available", which asks for no action.
std::uint64_t StartPatternOf(const DbcSignal& signal, const DbcMessage& message) {
  const std::uint64_t all_ones = ~std::uint64_t{0} >> (64 - signal.place.bits);
  if (!signal.start_value && message.j1939) return all_ones;
  const long double raw = signal.start_value.value_or(message.default_start_value);
  if (signal.place.kind == RawFormat::Kind::kFloat) return signal.place.Encode(static_cast<double>(raw));
  // Tools give a pattern with its highest bit set as a positive or a negative number, whatever the sign.
  if (raw >= 0 && raw <= static_cast<long double>(all_ones))
    return static_cast<std::uint64_t>(std::round(raw));
  if (raw < 0 && -raw <= static_cast<long double>((all_ones >> 1U) + 1))
    return (0 - static_cast<std::uint64_t>(std::round(-raw))) & all_ones;
  return signal.start_value ? signal.place.Encode(static_cast<double>(raw)) : 0;
}

}  // namespace

std::optional<DbcChoice> ChooseDbcSignal(const std::vector<DbcMessage>& messages, const std::string& name,
                                         bool output, Location where, Diagnostics& diagnostics) {
  std::vector<DbcChoice> found = DbcSignalsNamed(messages, name, where);
  if (found.empty()) {
    diagnostics.Error(
        where, fmt::format("the DBC file has no signal '{}'{}", name, SuggestDbcSignal(messages, name)));
    return std::nullopt;
  }
  if (found.size() > 1) {
    diagnostics.Error(where,
                      FullNameOf(found[0]) == FullNameOf(found[1])
                          ? fmt::format("the DBC file has '{}' twice, at {} and {}", name,
                                        diagnostics.Place(found[0].signal->where),
                                        diagnostics.Place(found[1].signal->where))
                          : fmt::format("several messages have a signal '{}'; name one, as in {} or {}", name,
                                        FullNameOf(found[0]), FullNameOf(found[1])));
    return std::nullopt;
  }
  const std::string fault = FaultOfChoice(found[0], output);
  if (fault.empty()) return found[0];
  diagnostics.Error(found[0].signal->where,
                    fmt::format("the signal {} {}; it is used at {}", FullNameOf(found[0]), fault,
                                diagnostics.Place(where)));
  return std::nullopt;
}

CanData StartDataOf(const DbcChoice& choice, std::uint64_t page) {
  const DbcMessage& message = *choice.message;
  CanData data{};
  if (message.j1939) data.fill(0xFF);
  for (const DbcSignal& signal : message.signals) {
    const bool sent =
        signal.sent_with.empty() || (choice.multiplexor != nullptr && Includes(signal.sent_with, page));
    if (sent && FaultOfPlace(signal, message).empty())
      signal.place.Put(StartPatternOf(signal, message), data);
  }
  if (choice.multiplexor != nullptr) choice.multiplexor->place.Put(page, data);
  return data;
}

std::uint64_t StartPageOf(const DbcChoice& choice) {
  return choice.multiplexor == nullptr ? 0 : StartPatternOf(*choice.multiplexor, *choice.message);
}

Duration CycleOf(const DbcChoice& choice) {
  if (choice.multiplexor == nullptr) return choice.message->cycle;
  std::set<std::uint64_t> pages;
  for (const DbcSignal& signal : choice.message->signals) {
    if (!signal.sent_with.empty() && pages.size() < 256) pages.insert(signal.sent_with[0].first);
  }
  return choice.message->cycle * std::ssize(pages);
}

bool Includes(const MultiplexorValues& values, std::uint64_t value) {
  return std::ranges::any_of(values,
                             [value](const auto& run) { return run.first <= value && value <= run.second; });
}

}  // namespace takt
