#include <fmt/core.h>

#include <cstdlib>
#include <utility>

#include "cli/options/gateway_options.h"
#include "cli/options/run_folder.h"
#include "cli/run/up/local_system.h"
#include "cli/run/up/run_report.h"
#include "lib/keys/key_folder.h"
#include "lib/platform/clock.h"
#include "lib/platform/log.h"
#include "lib/platform/queued_output.h"
#include "lib/platform/stop_signals.h"
#include "lib/platform/tcp_listener.h"
#include "lib/recording/writer.h"
#include "lib/rpc/transport.h"

namespace takt::cli {
namespace {

constexpr std::chrono::milliseconds kUpTick{20};
// All must be ready this long before the origin, or they are started again with a later one.
constexpr std::chrono::milliseconds kReadyMargin{150};
constexpr std::chrono::seconds kLongestLead{120};

// Without --http any address on loopback will do, since it is printed.
Descriptor ListenForDashboard(const Invocation& invocation, const Plan& plan, Endpoint& http,
                              Console& console) {
  if (invocation.Has("--http")) {
    http = HttpEndpoint(invocation, plan);
    return ListenTcp(http, "choose another with --http");
  }
  http = {plan.gateway.host.starts_with("127.") ? plan.gateway.host : "127.0.0.1", plan.gateway.port};
  try {
    return ListenTcp(http, "");
  } catch (const std::runtime_error&) {
    Descriptor socket = ListenTcp({http.host, 0}, "choose one with --http");
    console.Say(fmt::format("Port {} is taken, so give other commands --gateway {}:{}", http.port, http.host,
                            LocalPort(socket)));
    return socket;
  }
}

class LocalRun {
 public:
  explicit LocalRun(const Invocation& invocation) : invocation_(invocation), plan_(invocation.Load()) {
    if (const std::optional<Duration> span = invocation.PositiveDuration("--for")) end_ = kOrigin + *span;
    invocation.NetworkImpairment();  // refused here, rather than by each service
    RequireDistinctFiles({invocation.Text("FILE"), invocation.Text("--csv"), invocation.Text("--record")});
    // Services inherit it. No thread that reads the environment runs yet.
    Checked(::setenv("TAKT_APPLIED", folder_.applied().c_str(), 1), "set TAKT_APPLIED");
    PrintWarnings(*plan_);
    Checked(::setenv(kWarnedVariable, "1", 1), "set TAKT_WARNED");
    key_options_ = PrepareKeys();
  }

  // False if it was interrupted.
  bool Start() {
    Endpoint http;
    const Descriptor socket = ListenForDashboard(invocation_, *plan_, http, console_);
    http.port = LocalPort(socket);
    for (Duration lead = std::chrono::milliseconds(700 + 80 * plan_->nodes.size());
         !Attempt(lead, http, socket); lead *= 3) {
      if (interrupted_) return false;
      if (3 * lead > kLongestLead)
        throw std::runtime_error(fmt::format("the services were not ready after {}", RoundedDuration(lead)));
    }
    report_->Begin(invocation_.Text("--csv"));
    if (!invocation_.Has("--keys") && !invocation_.Has("--insecure"))
      console_.Say(fmt::format(
          "Your takt commands find this run's keys. Other clients need them: {}/operator", folder_.keys()));
    console_.Say(fmt::format("{} runs on {} node{}{}. Dashboard: http://{}/", plan_->name,
                             plan_->nodes.size(), plan_->nodes.size() == 1 ? "" : "s",
                             end_ == kNever ? " until Ctrl-C" : "", http.ToString()));
    return true;
  }

  void Follow() {
    // Nodes end by themselves. One that is frozen is not waited for.
    const auto overdue = [this] { return end_ != kNever && Now() > end_ + std::chrono::seconds(3); };
    bool told_of_version = false;
    while (system_->Tend() && !overdue() && !Interrupted(kUpTick)) {
      if (report_->outdated() && !std::exchange(told_of_version, true))
        console_.Say(
            "The figures and rows of this run leave out what the first file lacks; `takt status` has all.");
      if (!console_.LiveLineIsDue() || Now() < kOrigin + std::chrono::seconds(1)) continue;
      console_.ShowLive(report_->LiveLine(Now()));
      report_->WriteRows(Now());
    }
  }

  int Finish() {
    const bool failed = system_->AllNodesFailed();
    system_->Stop();
    console_.Erase();
    const Summary& summary = report_->Close();
    PrintFigures(invocation_.Has("--json") ? summary.Json() : summary.Table());
    const std::uint64_t lost = report_->events_lost();
    if (lost > 0)
      console_.Say(
          fmt::format("takt: {} events were lost on the way here, so these results are incomplete", lost));
    if (failed) console_.Say("takt: every node has failed");
    return failed || lost > 0 ? kExitBadVerdict : kExitGood;
  }

 private:
  Instant Now() const { return kOrigin + (SinceEpoch() - origin_); }

  bool Interrupted(Duration wait) {
    if (stop_.Wait(wait)) interrupted_ = true;
    return interrupted_;
  }

  // They are the result and no log, so a slow reader is waited for, unless a signal has asked for the end.
  void PrintFigures(const std::string& text) {
    FlushLog();
    QueuedOutput output(STDOUT_FILENO, text.size());
    output.Add(text);
    bool written = output.Flush(std::chrono::seconds(1));
    while (!written && !Interrupted({})) written = output.Flush(kUpTick);
    if (!written || output.has_dropped()) throw std::runtime_error("cannot write to standard output");
  }

  // Returns the options that tell the services of them. TAKT_KEYS is not this run's, but some plant's.
  std::vector<std::string> PrepareKeys() const {
    if (const std::optional<std::string> given = invocation_.Text("--keys")) {
      UseCredential(ReadServiceKeys(*given).credential);
      std::filesystem::create_directory_symlink(std::filesystem::absolute(*given), folder_.keys());
    } else if (invocation_.Has("--insecure")) {
      Checked(::unsetenv("TAKT_KEYS"), "unset TAKT_KEYS");
      return {"--insecure"};
    } else {
      MakeKeys(folder_.keys());
      UseCredential(ReadServiceKeys(folder_.keys()).credential);
    }
    return {"--keys", folder_.keys()};
  }

  // Writes the header, for the nodes to add to, and returns the options that tell them so.
  std::vector<std::string> BeginRecording() {
    std::vector<std::string> options;
    if (const auto folder = invocation_.Text("--save-misses")) options = {"--save-misses", *folder};
    const std::optional<std::string> path = invocation_.Text("--record");
    if (!path) return options;
    try {
      const RecordingWriter header(*path, std::exchange(recording_mode_, ChunkWriter::Mode::kReplace), *plan_,
                                   {RecordedRun::Source::kLive, origin_, end_});
      options.insert(options.end(), {"--record", *path, "--record-shared"});
    } catch (const DiskFull& error) {
      console_.Say(fmt::format("nothing is recorded, and control goes on: {}", error.what()));
    }
    return options;
  }

  bool Attempt(Duration lead, const Endpoint& http, const Descriptor& socket) {
    origin_ = std::chrono::ceil<std::chrono::milliseconds>(SinceEpoch() + lead);
    system_.emplace(invocation_, *plan_, origin_, http, socket, key_options_, BeginRecording(), console_);
    std::vector<Endpoint> served = system_->node_addresses();
    served.push_back(http);
    folder_.Publish(served);
    report_.emplace(plan_, end_, system_->node_addresses());
    for (bool ready = false; Now() < kOrigin - kReadyMargin && !interrupted_; Interrupted(kUpTick)) {
      if (ready) return true;
      ready = system_->Ready() && report_->HearsAll();
    }
    system_->Ready();  // throws if one has failed, which more time would not mend
    report_.reset();
    system_.reset();
    return false;
  }

  StopSignals stop_;
  const Invocation& invocation_;
  std::shared_ptr<const Plan> plan_;
  Instant end_ = kNever;
  Duration origin_{};
  bool interrupted_ = false;
  ChunkWriter::Mode recording_mode_ = ChunkWriter::Mode::kKeepOld;
  Console console_;
  RunFolder folder_;
  std::vector<std::string> key_options_;
  std::optional<LocalSystem> system_;
  std::optional<RunReport> report_;
};

int RunUp(const Invocation& invocation) {
  QueueLog();
  LocalRun run(invocation);
  if (!run.Start()) return kExitGood;
  run.Follow();
  return run.Finish();
}

Command UpCommand() {
  return {"up",
          "Run a whole system on this host: each node, a sync master and a gateway, as processes on loopback",
          {{"FILE", "", "The system file", true},
           {"--for", "DURATION", "End after this long (default: at Ctrl-C)"},
           {"--csv", "FILE", "Write every signal and device value"},
           {"--json", "", "Print the run's figures as JSON"},
           {"--record", "FILE", "Record all nodes, for takt replay and takt trace"},
           {"--save-misses", "FOLDER|none",
            "Where to save the seconds around a miss (default: ~/.local/state/takt/misses)"},
           HttpArgument(),
           {"--keys", "DIR", "Use this folder of `takt keygen` (default: new keys, for this run alone)"},
           {"--insecure", "", "Use no keys: any user who can reach the services can command outputs"},
           {"--delay", "MIN[..MAX]", "One-way delay between services, such as 1ms..3ms"},
           {"--loss", "PERCENT", "The share of frames that are lost, such as 5%"},
           {"--seed", "N", "Seed for --delay and --loss (default: 1)"}},
          RunUp,
          "Examples:\n  takt up examples/dc_motor.yaml\n  takt up examples/dc_motor.yaml --for 5s --delay "
          "1ms..3ms --csv run.csv"};
}

const Registration kUpRegistration(UpCommand);

}  // namespace
}  // namespace takt::cli
