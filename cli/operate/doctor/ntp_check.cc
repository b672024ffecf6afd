#include <fmt/core.h>
#include <glob.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <map>
#include <sstream>

#include "cli/operate/doctor/checks.h"
#include "lib/platform/file.h"
#include "lib/platform/process_list.h"

namespace takt::cli {
namespace {

constexpr const char* kNtpCheck = "NTP daemon";
constexpr const char* kGentleChrony =
    "sudo cp /usr/share/takt/ptp/chrony.conf /etc/chrony/conf.d/takt.conf && sudo systemctl restart chrony";
constexpr double kGentleSlewPpm = 50;  // as in that file
// When the grandmaster's rate changes, a client with the gains of software-client.conf falls behind by the
// change times 1.9 s at most. A slew that turns round changes it by twice its rate.
constexpr double kClientLagSeconds = 4;

std::vector<std::string> FilesMatching(const std::string& pattern) {
  glob_t found{};
  std::vector<std::string> paths;
  if (::glob(pattern.c_str(), 0, nullptr, &found) == 0)
    paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  ::globfree(&found);
  return paths;
}

// What a chronyd with these arguments does to the clock. The last `maxslewrate` counts.
class ChronySettings {
 public:
  explicit ChronySettings(const std::vector<std::string>& arguments) {
    std::error_code absent;
    std::string file = std::filesystem::exists("/etc/chrony.conf", absent) &&
                               !std::filesystem::exists("/etc/chrony/chrony.conf", absent)
                           ? "/etc/chrony.conf"
                           : "/etc/chrony/chrony.conf";
    std::vector<std::string> directives;  // they take the file's place
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      const std::string& word = arguments[i];
      if (word == "-x") steers = false;
      if (word == "-f" && i + 1 < arguments.size()) file = arguments[i + 1];
      if (i == 0 || arguments[i - 1] != "-f") {
        if (word.find(' ') != std::string::npos) directives.push_back(word);
      }
    }
    for (const std::string& directive : directives) ReadLine(directive);
    if (directives.empty()) ReadFile(file);
  }

  bool steers = true;
  double max_slew_ppm = 83333.333;
  std::string unread;  // a file, and why

 private:
  void ReadFile(const std::string& path) {
    if (--files_left_ < 0) return;
    const Parsed<std::string> text = ReadWholeFile(path);
    if (!text.value) unread = path + ": " + text.error;
    std::istringstream lines(text.value.value_or(""));
    for (std::string line; std::getline(lines, line);) ReadLine(line);
  }

  void ReadLine(const std::string& line) {
    std::istringstream words(line);
    std::string directive;
    words >> directive;
    const auto is = [&](const char* name) { return ::strcasecmp(directive.c_str(), name) == 0; };
    if (double rate = 0; is("maxslewrate") && words >> rate) max_slew_ppm = rate;
    if (std::string pattern; is("include") && words >> pattern) {
      for (const std::string& path : FilesMatching(pattern)) ReadFile(path);
    }
    if (!is("confdir")) return;
    std::map<std::string, std::string> by_name;  // of two with one name, the first counts
    for (std::string folder; words >> folder;) {
      for (const std::string& path : FilesMatching(folder + "/*.conf"))
        by_name.emplace(std::filesystem::path(path).filename(), path);
    }
    for (const auto& [name, path] : by_name) ReadFile(path);
  }

  int files_left_ = 200;  // a file may include itself
};

Finding CheckChronyOnGrandmaster(const ClockPlan& clock, const ChronySettings& chrony) {
  const double followed =
      std::chrono::duration<double, std::micro>(clock.max_offset).count() / kClientLagSeconds;
  const std::string fix = followed >= kGentleSlewPpm
                              ? kGentleChrony
                              : fmt::format("set `maxslewrate {:g}` for chrony, and restart it", followed);
  if (!chrony.unread.empty()) {
    return {kNtpCheck, Finding::Level::kWarning, "cannot tell how fast chrony slews: " + chrony.unread,
            "run takt doctor as a user who can read that file"};
  }
  if (chrony.max_slew_ppm <= followed) {
    return {kNtpCheck, Finding::Level::kOk,
            fmt::format("chrony slews the grandmaster by at most {:g} ppm, which clients follow",
                        chrony.max_slew_ppm)};
  }
  return {kNtpCheck, LevelWithoutPtp(clock),
          fmt::format(
              "chrony may slew the grandmaster by {:g} ppm, and clients stay within {} only up to {:g} ppm",
              chrony.max_slew_ppm, FormatDuration(clock.max_offset), followed),
          fix};
}

Finding CheckNtpDaemon(const ClockPlan& clock, const std::optional<PtpReading>& ptp,
                       const ListedProcess& process, const std::string& unit) {
  std::optional<ChronySettings> chrony;
  if (unit == "chrony") chrony.emplace(process.Arguments());
  if (chrony && !chrony->steers)
    return {kNtpCheck, Finding::Level::kOk, "chrony is running, and does not steer this clock"};
  if (!clock.daemon.steering)
    return {kNtpCheck, Finding::Level::kOk, unit + " is running, and ptp4l does not steer this clock"};
  if (!ptp || !ptp->own_grandmaster) {
    return {kNtpCheck, ptp ? Finding::Level::kFailure : Finding::Level::kWarning,
            fmt::format("{} {} ptp4l for the clock", unit, ptp ? "fights" : "would fight"),
            "unless this host is the grandmaster: sudo systemctl disable --now " + unit};
  }
  if (chrony) return CheckChronyOnGrandmaster(clock, *chrony);
  return {kNtpCheck, LevelWithoutPtp(clock),
          unit + " may slew or step the grandmaster faster than clients follow",
          fmt::format("sudo apt install chrony && {}", kGentleChrony)};
}

}  // namespace

Finding CheckNtp(const ClockPlan& clock, const std::optional<PtpReading>& ptp) {
  // Programs, and their systemd units.
  constexpr std::array<std::pair<std::string_view, const char*>, 3> kDaemons{
      {{"systemd-timesyn", "systemd-timesyncd"}, {"chronyd", "chrony"}, {"ntpd", "ntpsec"}}};
  Finding worst{kNtpCheck, Finding::Level::kOk, "none is running"};
  for (const ListedProcess& process : ListProcesses()) {
    for (const auto& [program, unit] : kDaemons) {
      if (process.name != program) continue;
      Finding finding = CheckNtpDaemon(clock, ptp, process, unit);
      if (finding.level >= worst.level) worst = std::move(finding);
    }
  }
  return worst;
}

}  // namespace takt::cli
