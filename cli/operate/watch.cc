#include <fmt/core.h>

#include <ctime>
#include <limits>
#include <nlohmann/json.hpp>
#include <thread>

#include "cli/options/gateway_options.h"
#include "lib/rpc/control.h"

namespace takt::cli {
namespace {

std::string TimeOfDay(const v1::SignalValue& value, std::int64_t nanos) {
  const Duration since_epoch{value.origin_ns() + nanos};
  const auto seconds = std::chrono::floor<std::chrono::seconds>(since_epoch);
  const std::time_t time = seconds.count();
  std::tm utc{};
  ::gmtime_r(&time, &utc);
  return fmt::format("{:02}:{:02}:{:02}.{:06}", utc.tm_hour, utc.tm_min, utc.tm_sec,
                     (since_epoch - seconds).count() / 1000);
}

std::string WatchRow(const v1::SignalValue& value, bool first) {
  constexpr std::string_view kRow = "{:<15}  {:<15}  {:<15}  {:>8} {}\n";
  std::string names;
  std::string values;
  for (const v1::Variable& variable : value.variables()) {
    const std::size_t width = std::max<std::size_t>(variable.name().size(), 12);
    names += fmt::format(" {:>{}}", variable.name(), width);
    values += fmt::format(
        " {:>{}}",
        variable.type().ends_with("real") ? fmt::format("{:.6g}", variable.number()) : variable.text(),
        width);
  }
  return (first ? fmt::format(kRow, "time (UTC)", "birth", "updated", "age", names) : "") +
         fmt::format(kRow, TimeOfDay(value, value.at_ns()), TimeOfDay(value, value.birth_ns()),
                     TimeOfDay(value, value.updated_ns()), RoundedDuration(Duration{value.age_ns()}), values);
}

std::string WatchJsonLine(const v1::SignalValue& value) {
  nlohmann::json values = nlohmann::json::object();
  for (const v1::Variable& variable : value.variables()) {
    const Type type = ParseType(variable.type()).value_or(Type::kLreal);
    const Value exact = ParseValue(type, variable.text()).value.value_or(Value{});
    nlohmann::json& entry = values[variable.name()] = exact.integer();
    if (IsReal(type)) entry = variable.number();
    if (type == Type::kBool) entry = exact.boolean();
  }
  return nlohmann::json{
             {"signal", value.signal()}, {"instance", value.instance()},   {"origin_ns", value.origin_ns()},
             {"time_ns", value.at_ns()}, {"birth_ns", value.birth_ns()},   {"updated_ns", value.updated_ns()},
             {"age_ns", value.age_ns()}, {"after_gap", value.after_gap()}, {"values", values}}
             .dump() +
         "\n";
}

// Prints each value once, over any number of connections.
class WatchPrinter {
 public:
  explicit WatchPrinter(const Invocation& invocation)
      : json_(invocation.Has("--json")),
        most_(invocation.Integer("--count", 1, kEndless).value_or(kEndless)),
        span_(invocation.PositiveDuration("--for")) {}

  bool done() const {
    return printed_ >= most_ || (span_ && std::chrono::steady_clock::now() - began_ >= *span_);
  }
  bool has_printed() const { return printed_ > 0; }

  void Interrupted(const std::string& why) {
    if (!std::exchange(interrupted_, true)) fmt::print(stderr, "takt: {}; trying again\n", why);
  }

  bool Print(v1::SignalValue value) {
    const std::pair identity(value.at_ns(), value.instance());
    if (std::exchange(last_, identity) == identity) return true;
    if (value.after_gap()) fmt::print(stderr, "takt: the output fell behind, and values were skipped\n");
    if (std::exchange(interrupted_, false)) value.set_after_gap(true);
    fmt::print("{}", json_ ? WatchJsonLine(value) : WatchRow(value, printed_ == 0));
    ++printed_;
    if (std::fflush(stdout) != 0) most_ = 0;
    return !done();
  }

 private:
  static constexpr std::int64_t kEndless = std::numeric_limits<std::int64_t>::max();

  bool json_;
  std::int64_t most_;
  std::optional<Duration> span_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::int64_t printed_ = 0;
  std::optional<std::pair<std::int64_t, std::int64_t>> last_;
  bool interrupted_ = false;
};

int RunWatch(const Invocation& invocation) {
  const RunningSystem system = FindRunningSystem(invocation, "SIGNAL");
  if (system.operands.size() != 1) throw std::runtime_error("watch takes one signal");
  v1::WatchRequest request;
  request.set_system(system.name);
  request.set_signal(system.operands.front());
  WatchPrinter printer(invocation);
  while (!printer.done()) {
    try {
      system.control->Watch(request, {.cancelled = [&] { return printer.done(); }},
                            [&](const v1::SignalValue& value) { return printer.Print(value); });
    } catch (const ApiError& error) {
      if (error.code() == ApiError::Code::kDeadline) continue;  // the stream's hour is up
      const bool passing =
          error.code() == ApiError::Code::kUnavailable || error.code() == ApiError::Code::kCancelled;
      if (!passing || !printer.has_printed()) throw;
      printer.Interrupted(error.what());
    }
    if (!printer.done()) std::this_thread::sleep_for(std::chrono::milliseconds(300));
  }
  return kExitGood;
}

Command WatchCommand() {
  return {"watch", "Print a running signal's values, with their birth, last update and age",
          WithGatewayArguments({{"SIGNAL", "", "The signal", true, true},
                                {"--count", "N", "End after this many values"},
                                {"--for", "DURATION", "End after this long"},
                                {"--json", "", "One JSON object to a line, with exact values"}}),
          RunWatch, "Example:\n  takt watch speed --count 10"};
}

const Registration kWatchRegistration(WatchCommand);

}  // namespace
}  // namespace takt::cli
