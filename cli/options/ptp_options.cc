#include "cli/options/ptp_options.h"

#include <algorithm>

#include "core/text.h"

namespace takt::cli {
namespace {

Parsed<ClockPlan::Ptp> ParsePtpUse(const std::string& text) {
  const std::vector<std::string> uses{"off", "monitor", "required"};
  const auto found = std::ranges::find(uses, text);
  if (found == uses.end()) return {std::nullopt, "it cannot be '" + text + "'" + Suggest(text, uses)};
  return {static_cast<ClockPlan::Ptp>(found - uses.begin()), {}};
}

}  // namespace

std::vector<Argument> PtpArguments() {
  return {
      {"--ptp", "off|monitor|required",
       "Whether to watch ptp4l, and whether outputs wait for it (default: the file's `clock`)"},
      {"--ptp-socket", "PATH", "ptp4l's management socket (default: the file's, or where linuxptp puts it)"},
      {"--ptp-measuring", "", "ptp4l only measures (free_running 1), as in a container"}};
}

ClockPlan ReadPtpOptions(const Invocation& invocation, ClockPlan clock) {
  clock.ptp = invocation.Parse("--ptp", ParsePtpUse).value_or(clock.ptp);
  clock.daemon.socket = invocation.Text("--ptp-socket").value_or(clock.daemon.socket);
  if (invocation.Has("--ptp-measuring")) clock.daemon.steering = false;
  for (const std::string option : {"--ptp-socket", "--ptp-measuring"}) {
    if (clock.ptp == ClockPlan::Ptp::kOff && invocation.Has(option))
      throw std::runtime_error(option +
                               " has no effect while ptp is off; add --ptp monitor or --ptp required");
  }
  return clock;
}

}  // namespace takt::cli
