#include "core/origin.h"

#include <fmt/core.h>

#include <charconv>

namespace takt {
namespace {

constexpr std::int64_t kLatestOriginSeconds = 4'102'444'800;  // the year 2100
constexpr std::int64_t kNanosInASecond = 1'000'000'000;

// Takes `count` digits, or all that there are if that is zero, off the front of `text`.
std::optional<std::int64_t> TakeOriginDigits(std::string_view& text, std::size_t count = 0) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  std::int64_t number = 0;
  if (count != 0 && digits != count) return std::nullopt;
  if (std::from_chars(text.begin(), text.begin() + digits, number).ec != std::errc{}) return std::nullopt;
  text.remove_prefix(digits);
  return number;
}

bool TakeOriginMark(std::string_view& text, std::string_view any_of) {
  if (text.empty() || any_of.find(text.front()) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

Duration TakeOriginFraction(std::string_view& text) {
  Duration fraction{};
  if (!TakeOriginMark(text, ".,")) return fraction;
  for (std::int64_t weight = kNanosInASecond / 10; weight > 0; weight /= 10) {
    if (text.empty() || text.front() < '0' || text.front() > '9') break;
    fraction += Duration{(text.front() - '0') * weight};
    text.remove_prefix(1);
  }
  return fraction;
}

// Two digits below `limit`, after one of `marks`.
std::optional<unsigned> TakeOriginField(std::string_view& text, std::string_view marks, std::int64_t limit) {
  const auto number = TakeOriginMark(text, marks) ? TakeOriginDigits(text, 2) : std::nullopt;
  return number && *number < limit ? std::optional(static_cast<unsigned>(*number)) : std::nullopt;
}

std::optional<Duration> OriginFromDate(std::string_view text) {
  namespace chrono = std::chrono;
  const auto year = TakeOriginDigits(text, 4);
  const auto month = TakeOriginField(text, "-", 13);
  const auto day = TakeOriginField(text, "-", 32);
  const auto hour = TakeOriginField(text, "Tt ", 24);
  const auto minute = TakeOriginField(text, ":", 60);
  const auto second = TakeOriginField(text, ":", 60);
  if (!year || *year < 1970 || *year >= 2100 || !month || !day || !hour || !minute || !second) return {};
  const auto date = chrono::year(static_cast<int>(*year)) / chrono::month(*month) / chrono::day(*day);
  if (!date.ok()) return std::nullopt;
  const Duration local = chrono::sys_days(date).time_since_epoch() + chrono::hours(*hour) +
                         chrono::minutes(*minute) + chrono::seconds(*second) + TakeOriginFraction(text);
  if (text == "Z" || text == "z") return local;
  const bool east = text.starts_with('+');
  const auto zone_hours = TakeOriginField(text, "+-", 24);
  const auto zone_minutes = TakeOriginField(text, ":", 60);
  if (!zone_hours || !zone_minutes || !text.empty()) return std::nullopt;
  const Duration zone = chrono::hours(*zone_hours) + chrono::minutes(*zone_minutes);
  return east ? local - zone : local + zone;
}

std::optional<Duration> OriginFromNumber(std::string_view text) {
  const bool in_seconds = TakeOriginMark(text, "@");
  const std::optional<std::int64_t> number = TakeOriginDigits(text);
  const Duration fraction = in_seconds ? TakeOriginFraction(text) : Duration::zero();
  const std::int64_t unit = in_seconds ? kNanosInASecond : 1;
  if (!number || !text.empty() || *number > kLatestOriginSeconds * (kNanosInASecond / unit)) return {};
  return Duration{*number * unit} + fraction;
}

}  // namespace

Parsed<Duration> ParseOrigin(std::string_view text) {
  if (const std::optional<Duration> date = OriginFromDate(text)) return {date, {}};
  const std::optional<Duration> origin = OriginFromNumber(text);
  if (!origin) {
    return {std::nullopt, fmt::format("'{}' is not a time from 1970 to 2099: give nanoseconds since the Unix "
                                      "epoch, @SECONDS, or a date with its zone such as 2026-03-01T12:00:00Z",
                                      text)};
  }
  if (!text.starts_with('@') && *origin > std::chrono::seconds(1) && *origin < std::chrono::days(365)) {
    return {std::nullopt,
            fmt::format("{0} nanoseconds is in 1970; for seconds since the epoch write @{0}", text)};
  }
  return {origin, {}};
}

std::string FormatUtc(Duration since_epoch) {
  const std::chrono::sys_time<Duration> time(since_epoch);
  const auto day = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date(day);
  const std::chrono::hh_mm_ss clock(std::chrono::floor<std::chrono::milliseconds>(time - day));
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     clock.subseconds().count());
}

}  // namespace takt
