#include <fmt/core.h>

#include "cli/options/gateway_options.h"
#include "core/text.h"
#include "lib/platform/netem.h"
#include "lib/platform/stop_signals.h"
#include "lib/rpc/control.h"
#include "lib/rpc/messages.h"

namespace takt::cli {
namespace {

void RefuseInjectOptions(const Invocation& invocation, const std::vector<std::string>& options,
                         std::string_view reason) {
  for (const std::string& option : options) {
    if (invocation.Has(option)) throw std::runtime_error(fmt::format("{} has no effect {}", option, reason));
  }
}

// Empty for --clear.
Impairment ReadInjection(const Invocation& invocation) {
  if (invocation.Has("--clear")) {
    RefuseInjectOptions(invocation,
                        {"--delay", "--jitter", "--loss", "--duplicate", "--reorder", "--for", "--seed",
                         "--method", "--port"},
                        "with --clear");
    return {};
  }
  Impairment impairment = invocation.NetworkImpairment();
  impairment.duplicate = invocation.Parse("--duplicate", ParsePercent).value_or(0);
  impairment.reorder = invocation.Parse("--reorder", ParsePercent).value_or(0);
  if (const std::optional<Duration> jitter = invocation.Parse("--jitter", ParseDuration)) {
    if (impairment.min_delay != impairment.max_delay)
      throw std::runtime_error("give either --jitter or a range as --delay");
    if (*jitter < Duration::zero() || *jitter > impairment.min_delay)
      throw std::runtime_error(
          "--jitter must be from zero to --delay, since no packet can leave before it is sent");
    impairment.min_delay -= *jitter;
    impairment.max_delay += *jitter;
  }
  if (impairment.max_delay > std::chrono::seconds(60))
    throw std::runtime_error("the delay can be at most 60s");
  if (impairment.reorder > 0 && impairment.max_delay == Duration::zero())
    throw std::runtime_error("--reorder needs a --delay: packets overtake others by skipping it");
  if (impairment == Impairment{})
    throw std::runtime_error("there is nothing to inject: give --delay, --loss or --duplicate, or --clear");
  return impairment;
}

v1::Injection::Method ReadInjectionMethod(const Invocation& invocation) {
  const std::string method =
      invocation.Text("--method").value_or(invocation.Has("--seed") ? "delay-line" : "");
  if (method.empty()) return v1::Injection::NONE;
  if (method == "delay-line") return v1::Injection::DELAY_LINE;
  if (method != "netem")
    throw std::runtime_error(
        fmt::format("--method cannot be '{}'{}", method, Suggest(method, {"netem", "delay-line"})));
  RefuseInjectOptions(invocation, {"--seed"}, "with netem");
  return v1::Injection::NETEM;
}

std::string InjectionSpan(const std::optional<Duration>& duration) {
  return duration ? "for " + FormatDuration(*duration) : "until --clear";
}

int InjectOnNode(const Invocation& invocation, const Impairment& impairment,
                 const std::optional<Duration>& duration) {
  RefuseInjectOptions(invocation, {"--interface", "--port", "--dry-run"},
                      "with --node: the node chooses, by its own bus");
  v1::InjectRequest request;
  request.set_node(invocation.Text("--node").value_or(""));
  ToMessage(impairment, *request.mutable_impairment());
  request.set_duration_ns(duration.value_or(Duration::zero()).count());
  request.set_seed(static_cast<std::uint64_t>(invocation.Integer("--seed", 0, INT64_MAX).value_or(1)));
  request.set_method(ReadInjectionMethod(invocation));
  const RunningSystem system = FindRunningSystem(invocation);
  request.set_system(system.name);
  const v1::Injection injection = system.control->Inject(request, {});
  if (injection.method() == v1::Injection::NONE) {
    fmt::print("{}: no injection is in force\n", request.node());
  } else {
    fmt::print("{}: {}, {}, by {}\n", request.node(), DescribeImpairment(FromMessage(injection.impairment())),
               InjectionSpan(duration), injection.note());
  }
  return kExitGood;
}

NetemTarget ReadNetemTarget(const Invocation& invocation) {
  BusSettings settings;
  for (const char* file : {"FILE", "--file"}) {
    if (invocation.Has(file)) settings.bus = invocation.Load(file)->bus;
  }
  const std::string interface = invocation.Text("--interface").value_or(settings.bus.interface);
  NetemTarget target{interface, {settings.bus.port}};
  if (interface.empty() || !settings.bus.peers.empty()) target = NetemTargetOf(FindBusRoute(settings));
  if (!interface.empty()) target.interface = interface;
  if (target.interface.empty())
    throw std::runtime_error("the peers are not all behind one interface; name one with --interface");
  if (const auto port = invocation.Integer("--port", 1, 65535))
    target.ports = {static_cast<std::uint16_t>(*port)};
  return target;
}

// An interface's name may hold anything but a slash and spaces, and these lines are pasted into shells.
void PrintTcCommand(TcCommand command) {
  for (std::string& word : command) {
    if (word.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.:%_-") ==
        std::string::npos)
      continue;
    std::string quoted = "'";
    for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
    word = quoted + "'";
  }
  fmt::print("tc {}\n", Join(command, " "));
}

void PrintTcCommands(const NetemTarget& target, const Impairment& impairment,
                     const std::optional<Duration>& duration) {
  if (impairment != Impairment{}) {
    for (const TcCommand& command : NetemCommands(target, impairment)) PrintTcCommand(command);
  }
  if (duration) fmt::print("sleep {}\n", Seconds(*duration));
  if (duration || impairment == Impairment{}) PrintTcCommand(ClearNetemCommand(target.interface));
}

void InjectOnInterface(const NetemTarget& target, const Impairment& impairment,
                       const std::optional<Duration>& duration) {
  const StopSignals signals;  // an interrupt must leave no qdisc behind, whole or in part
  if (impairment != Impairment{}) {
    InstallNetem(target, impairment);
    fmt::print("{}, {}, by {}\n", DescribeImpairment(impairment), InjectionSpan(duration), target.Describe());
    if (!duration) return;
    std::fflush(stdout);
    const std::optional<Impairment> ours = InspectQdisc(target.interface).impairment;
    const auto end = std::chrono::steady_clock::now() + *duration;
    while (std::chrono::steady_clock::now() < end && !signals.Wait(end - std::chrono::steady_clock::now())) {
    }
    if (InspectQdisc(target.interface).impairment != ours) {
      fmt::print("{}: the injection was changed meanwhile, and is left as it is\n", target.interface);
      return;
    }
  }
  fmt::print("{}: {}\n", target.interface,
             ClearNetem(target.interface) ? "the injection is cleared" : "no injection is in force");
}

int RunInject(const Invocation& invocation) {
  const Impairment impairment = ReadInjection(invocation);
  const std::optional<Duration> duration = invocation.PositiveDuration("--for");
  if (invocation.Has("--node")) return InjectOnNode(invocation, impairment, duration);
  RefuseInjectOptions(invocation, {"--gateway", "--keys", "--seed", "--method"}, "without --node");
  const NetemTarget target = ReadNetemTarget(invocation);
  try {
    (invocation.Has("--dry-run") ? PrintTcCommands : InjectOnInterface)(target, impairment, duration);
  } catch (const NetemUnavailable& error) {
    throw std::runtime_error(
        fmt::format("{}{}", error.what(),
                    impairment == Impairment{}
                        ? ""
                        : "; with --node NAME, a running node does the same with its own delay line"));
  }
  return kExitGood;
}

Command InjectCommand() {
  return {
      "inject", "Delay or lose what a node sends on the bus, to see what the loop tolerates",
      WithGatewayArguments(
          {{"FILE", "", "The system file, for its bus and its gateway"},
           {"--node", "NAME",
            "A node of the running system; it uses netem if it can, and else its delay line"},
           {"--interface", "NAME", "Without --node: put netem on this interface here (default: the bus's)"},
           {"--port", "PORT", "Without --node: the bus's UDP port (default: the file's, or 7470)"},
           {"--delay", "TIME", "One way: 5ms, or a range such as 3ms..7ms"},
           {"--jitter", "TIME", "The delay varies uniformly by this much either way"},
           {"--loss", "PERCENT", "The share of packets that is lost"},
           {"--duplicate", "PERCENT", "The share that is sent twice"},
           {"--reorder", "PERCENT", "The share that skips the delay, and so overtakes others"},
           {"--for", "TIME", "End it after this long (default: when cleared)"},
           {"--clear", "", "End the injection"},
           {"--method", "netem|delay-line", "With --node: use this or fail"},
           {"--seed", "N", "With --node: use the delay line, with this seed"},
           {"--dry-run", "", "Without --node: print the tc commands, and change nothing"}}),
      RunInject,
      "Examples:\n  takt inject --node control --delay 5ms --jitter 2ms --loss 1% --for 30s\n"
      "  sudo takt inject --interface eth0 --delay 5ms\n  sudo takt inject --interface eth0 --clear"};
}

const Registration kInjectRegistration(InjectCommand);

}  // namespace
}  // namespace takt::cli
