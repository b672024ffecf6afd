#include <fmt/format.h>

#include <array>

#include "tests/campaign/language/system.h"

namespace takt::campaign::language {
namespace {

using Texts = std::vector<std::string>;

constexpr const char* kNow = "LREAL_TRUNC_LINT(now() / T#1ms)";

std::string Listed(const Texts& items) { return fmt::format("{}", fmt::join(items, ", ")); }

class SystemWriter {
 public:
  SystemWriter(const System& system, bool second_version)
      : system_(system), edit_(second_version ? system.edit : Edit{}) {}

  std::string Write() const {
    std::string text = fmt::format("takt: 1\nname: generated\nholdover: 150ms\nbus: {{max_delay: 400us{}}}\n",
                                   system_.slots ? ", round: 1ms, bitrate: 10Gbit" : "");
    text += "clock: {max_offset: 20us}\nnodes:\n";
    for (int node = 0; node < system_.nodes(); ++node) text += Node(node);
    text += "signals:\n";
    for (int actor = 0; actor < system_.size(); ++actor) text += Signal(actor);
    std::string transactions;
    for (int actor = 0; actor < system_.size(); ++actor) transactions += Transaction(actor);
    if (!transactions.empty()) text += "transactions:\n" + transactions;
    text += "actors:\n";
    for (int actor = 0; actor < system_.size(); ++actor) text += ActorText(actor);
    for (std::size_t watcher = 0; watcher < system_.watchers.size(); ++watcher) text += WatcherText(watcher);
    return text + ModesText();
  }

 private:
  bool Edits(int actor, Edit::Kind kind) const { return edit_.actor == actor && edit_.kind == kind; }
  bool Drives(int actor) const {
    return system_[actor].drives != kNone && !Edits(actor, Edit::Kind::kRetire);
  }
  static bool HasRamp(const Actor& actor) { return actor.ramp != Ramp::kNone || actor.passes_ramp; }

  std::string Name(int actor) const {
    return fmt::format("a{}{}", actor, Edits(actor, Edit::Kind::kRename) ? "-new" : "");
  }

  std::string Nodes(const std::vector<int>& nodes, bool moved) const {
    Texts names;
    for (const int node : nodes)
      names.push_back(fmt::format("n{}", (node + (moved ? 1 : 0)) % system_.nodes()));
    return names.size() == 1 ? names.front() : "[" + Listed(names) + "]";
  }

  static std::string Deadline(const Actor& actor) {
    return actor.deadline == 0 ? "none" : fmt::format("{}ms", actor.deadline);
  }

  std::string Node(int node) const {
    Texts devices;
    const auto add = [&](int device) {
      if (system_.NodeOfDevice(device) == node)
        devices.push_back(fmt::format("d{}: {{driver: probe}}", device));
    };
    for (int actor = 0; actor < system_.size(); ++actor) {
      for (const int device : system_.DevicesOf(actor)) {
        if (device / 3 == actor) add(device);
      }
    }
    for (std::size_t watcher = 0; watcher < system_.watchers.size(); ++watcher)
      add(system_.DeviceOfWatcher(watcher));
    const auto scheduler = static_cast<std::size_t>(system_.schedulers[static_cast<std::size_t>(node)]);
    return fmt::format("  n{}: {{scheduler: {}, wake_latency: 10us, devices: {{{}}}}}\n", node,
                       std::array{"dm", "rm", "edf", "cyclic"}[scheduler], Listed(devices));
  }

  std::string Signal(int index) const {
    const Actor& actor = system_[index];
    std::string max_age;
    if (actor.states_max_age)
      max_age = actor.max_age == 0 ? ", max_age: none" : fmt::format(", max_age: {}ms", actor.max_age);
    return fmt::format("  s{}: {{vars: {{cause: lint, digest: lint{}}}{}}}\n", index,
                       HasRamp(actor) && actor.drives == kNone ? ", ramp: lreal" : "", max_age);
  }

  std::string Transaction(int first) const {
    const Actor& actor = system_[first];
    if (actor.transaction != first) return {};
    Texts members;
    for (int member = first; member < system_.size(); ++member) {
      if (system_[member].transaction == first) members.push_back(Name(member));
    }
    return fmt::format("  t{}: {{period: {}ms, offset: {}ms, deadline: {}, actors: [{}]}}\n", first,
                       actor.period, actor.offset, Deadline(actor), Listed(members));
  }

  std::string ActorText(int index) const {
    const Actor& actor = system_[index];
    std::string text = fmt::format("  {}:\n    node: {}\n", Name(index),
                                   Nodes(actor.nodes, Edits(index, Edit::Kind::kMove)));
    if (actor.release == Release::kPeriodic)
      text += fmt::format("    period: {}ms\n    offset: {}ms\n", actor.period, actor.offset);
    if (actor.release == Release::kDevice) text += fmt::format("    trigger: d{}.pulse\n", SensorOf(index));
    if (actor.release == Release::kSignal) {
      text += fmt::format("    trigger: [s{}{}]\n", actor.input,
                          actor.side_triggers ? fmt::format(", s{}", actor.side) : "");
    }
    if (actor.release != Release::kMember && !actor.sequence)
      text += "    deadline: " + Deadline(actor) + "\n";
    if (actor.queue > 0) text += fmt::format("    queue: {}\n", actor.queue);
    const int miss_limit = Edits(index, Edit::Kind::kMissLimit) ? 1 : actor.miss_limit;
    text += actor.stops_on_miss ? "    on_miss: stop\n" : fmt::format("    miss_limit: {}\n", miss_limit);
    return text + Work(index) + StartupAndShutdown(index);
  }

  static std::string ConditionOf(const Actor& actor) {
    return fmt::format("b.t / {} MOD 4 < 2", actor.period);
  }

  std::string Work(int index) const {
    const Actor& actor = system_[index];
    const std::string counter = fmt::format(
        "b: {{type: st, outputs: {{t: lint, runs: lint}}, parameters: {{setting: 0.0}}, "
        "code: \"VAR_OUTPUT was_set : LINT; END_VAR t := {}; runs := runs + 1; "
        "was_set := LREAL_TO_LINT(setting);\"}}",
        kNow);
    Texts blocks = Blocks(index);
    std::string text;
    std::string indent = "    ";
    if (actor.sequence) {
      text = fmt::format(
          "    sequence:\n      - {{time: {}ms, wcet: 50us, blocks: {{{}}}}}\n      - time: {}ms\n",
          kFirstStep, counter, actor.deadline - kFirstStep);
      indent = "        ";
      if (actor.condition == Condition::kGuard) text += indent + "if: " + ConditionOf(actor) + "\n";
    } else {
      blocks.insert(blocks.begin(), counter);
    }
    text += indent + "wcet: 50us\n";
    if (!blocks.empty()) text += indent + "blocks:\n";
    for (const std::string& block : blocks) text += fmt::format("{}  {}\n", indent, block);
    text += indent + "outputs:\n";
    for (const std::string& output : Outputs(index)) text += fmt::format("{}  {}\n", indent, output);
    return text;
  }

  Texts Blocks(int index) const {
    const Actor& actor = system_[index];
    Texts blocks;
    if (actor.ramp == Ramp::kPid)
      blocks.emplace_back("r: {type: pid, kp: 2, ki: 1000, in: {setpoint: 1, measured: 0}}");
    if (actor.ramp == Ramp::kRateLimit)
      blocks.emplace_back("r: {type: rate_limit, rise: 1000, fall: 1000, in: 1000000}");
    if (actor.gauge == Gauge::kIntegral)
      blocks.emplace_back("g: {type: pid, ki: 1000, max_dt: 10s, in: {setpoint: 1, measured: 0}}");
    if (actor.gauge == Gauge::kSlope)
      blocks.emplace_back("g: {type: pid, kd: 1, in: {setpoint: 0, measured: -(now() / T#1s)}}");
    if (actor.gauge == Gauge::kTrack || actor.gauge == Gauge::kReset) {
      // Each rises by at most 1 in a millisecond.
      constexpr std::array kRising{"pid, ki: 1000, in: {setpoint: 1, measured: 0",
                                   "integrator, in: {in: 1000",
                                   "rate_limit, rise: 1000, fall: 1000, in: {in: 1000000",
                                   "low_pass, tau: 10s, initial: 0, in: {in: 10000"};
      blocks.push_back(fmt::format("g: {{type: {}, {}: b.t MOD 300 >= 200}}}}",
                                   kRising[static_cast<std::size_t>(actor.gauge_block)],
                                   actor.gauge == Gauge::kTrack ? "track_value: 7, track" : "reset"));
    }
    return blocks;
  }

  std::string Cause(int index) const {
    const Actor& actor = system_[index];
    if (!actor.passes_cause) return "b.t";
    if (actor.input != kNone) return fmt::format("s{}.cause", actor.input);
    if (actor.release == Release::kDevice) return fmt::format("d{}.pulse", SensorOf(index));
    return fmt::format(actor.tests_good ? fmt::runtime("SEL(good(d{0}.clock), b.t, d{0}.clock)")
                                        : fmt::runtime("d{0}.clock"),
                       SensorOf(index));
  }

  std::string Digest(int index) const {
    const Actor& actor = system_[index];
    std::string sum = "7 * b.runs + TIME_TO_LINT(dt())";
    for (const auto& [weight, read] : {std::pair{3, actor.input}, {5, actor.side}, {11, actor.back}}) {
      if (read != kNone) sum += fmt::format(" + {} * s{}.digest", weight, read);
    }
    if (actor.tests_fresh)
      sum += fmt::format(" + 13 * BOOL_TO_LINT(fresh(s{}))", actor.side != kNone ? actor.side : actor.input);
    if (actor.release == Release::kDevice) {
      sum += actor.tests_good ? fmt::format(" + BOOL_TO_LINT(good(d{}.clock))", SensorOf(index))
                              : fmt::format(" + d{}.clock", SensorOf(index));
    }
    if (actor.faulty_code)
      sum += fmt::format(" + 1 / BOOL_TO_LINT(b.t >= {} OR b.t / {} MOD 4 <> 1)", kFaultyCodeUntil,
                         actor.period);
    return "(" + sum + ") MOD 9973";
  }

  Texts Outputs(int index) const {
    const Actor& actor = system_[index];
    std::string timing;
    if (actor.condition == Condition::kWhen) timing += ", when: " + ConditionOf(actor);
    if (actor.at > 0) timing += fmt::format(", at: now() + T#{}ms", actor.at);
    Texts outputs{fmt::format("s{}.cause: {{value: \"{}\"{}}}", index, Cause(index), timing),
                  fmt::format("s{}.digest: {}", index, Digest(index))};
    const std::string ramp = actor.passes_ramp ? fmt::format("s{}.ramp", actor.input) : "r.out";
    if (HasRamp(actor) && actor.drives == kNone) outputs.push_back(fmt::format("s{}.ramp: {}", index, ramp));
    if (!Drives(index)) return outputs;

    const std::string stamp =
        fmt::format("{{value: \"{} + b.t * {} + b.was_set * {} + {} + ({}) * {}\", safe: {}{}}}",
                    Cause(index), Stamp::kRelease, Stamp::kSetting, index * Stamp::kWriter, Digest(index),
                    Stamp::kDigest, Stamp::kSafe, timing);
    outputs.push_back(fmt::format("d{}.main: {}", OutputOf(actor.drives), stamp));
    if (actor.two_devices) outputs.push_back(fmt::format("d{}.main: {}", SecondOutputOf(index), stamp));
    if (HasRamp(actor))
      outputs.push_back(fmt::format("d{}.ramp: {{value: {}{}}}", OutputOf(index), ramp, timing));
    if (actor.gauge != Gauge::kNone) {
      constexpr std::array kGauges{"", "dt() / T#1ms", "1 * g.integral", "g.out", "1 * g.out", "1 * g.out"};
      outputs.push_back(fmt::format("d{}.gauge: {{value: {}, safe: {}}}", OutputOf(index),
                                    kGauges[static_cast<std::size_t>(actor.gauge)], Stamp::kSafe));
    }
    return outputs;
  }

  std::string StartupAndShutdown(int index) const {
    const Actor& actor = system_[index];
    if (!Drives(index)) return {};
    const auto step = [&](int time, Stamp::Phase phase, const std::string& output, const std::string& cause) {
      return fmt::format("      - {{time: {}ms, outputs: {{{}: {{value: {} + {} * {} + {}, safe: {}}}}}}}\n",
                         time, output, cause, kNow, Stamp::kRelease,
                         index * Stamp::kWriter + static_cast<int>(phase) * Stamp::kPhase, Stamp::kSafe);
    };
    std::string text;
    if (actor.startup) {
      text += "    startup:\n" +
              step(kStartupTime, Stamp::Phase::kStartup, fmt::format("d{}.enable", OutputOf(index)), "0");
    }
    if (actor.shutdown) {
      // By the third step, an input whose producer has shut down too is stale.
      const std::string main = fmt::format("d{}.main", OutputOf(actor.drives));
      const std::string input = actor.input == kNone ? "0" : fmt::format("s{}.cause", actor.input);
      text += "    shutdown:\n" + step(kFirstShutdownStep, Stamp::Phase::kShutdown, main, "0") +
              step(130, Stamp::Phase::kShutdown, main, "0") + step(10, Stamp::Phase::kShutdown, main, input) +
              step(kShutdownTime - kFirstShutdownStep - 140, Stamp::Phase::kShutdown, main, "0");
    }
    return text;
  }

  std::string WatcherText(std::size_t index) const {
    const Watcher& watcher = system_.watchers[index];
    std::string value = fmt::format("applied(d{}.main)", OutputOf(watcher.subject));
    if (watcher.asks == Watcher::Asks::kDriven)
      value =
          fmt::format("SEL(driven(d{}.main), {}, {})", OutputOf(watcher.subject), Watcher::kNotDriven, value);
    if (watcher.asks == Watcher::Asks::kGood) {
      const int sensor = SensorOf(watcher.subject);
      const int age = system_.LinkDelayOf(sensor);
      // The device's value is the instant of the reading, and so is this.
      const std::string reading =
          age == 0
              ? fmt::format("d{}.clock", sensor)
              : fmt::format("SEL(d{0}.clock = 0, TIME_TO_LINT(birth(d{0}.clock)) + {1}, 0)", sensor, age);
      value = fmt::format("SEL(good(d{0}.clock), {1} + {2}, {1})", sensor, reading, Watcher::kBadReading);
    }
    return fmt::format(
        "  w{}: {{node: n{}, period: {}ms, deadline: {}ms, wcet: 50us, outputs: {{d{}.main: {{value: \"{}\", "
        "safe: {}}}}}}}\n",
        index, watcher.node, Watcher::kPeriod, Watcher::kDeadline, system_.DeviceOfWatcher(index), value,
        Watcher::kSafe);
  }

  // Guards are tested in the period before the boundary at which they switch.
  std::string Guard(int mode) const {
    const Modes& modes = system_.modes;
    const auto between = [](int from, int to) {
      return fmt::format("now() >= T#{}ms AND now() < T#{}ms", std::max(from - kModePeriod, 0),
                         to - kModePeriod);
    };
    if (mode == Modes::kTripped) return between(modes.trip, modes.trip + kModePeriod);
    Texts spans;
    for (std::size_t stay = 0; stay < modes.stays.size(); ++stay) {
      const int to = stay + 1 < modes.stays.size() ? modes.stays[stay + 1].from : 100'000;
      if (modes.stays[stay].mode == mode) spans.push_back(between(modes.stays[stay].from, to));
    }
    return fmt::format("({}){}", fmt::join(spans, " OR "),
                       modes.input == kNone ? "" : fmt::format(" AND s{}.cause >= 0", modes.input));
  }

  std::string ModesText() const {
    const Modes& modes = system_.modes;
    if (modes.nodes.empty()) return {};
    std::string text =
        fmt::format("modes:\n  m:\n    node: {}\n    period: {}ms\n    wcet: 50us\n    states:\n",
                    Nodes(modes.nodes, false), kModePeriod);
    for (int mode = 0; mode < (modes.trip == kNone ? 2 : 3); ++mode) {
      Texts run;
      for (int index = 0; index < system_.size(); ++index) {
        const Actor& actor = system_[index];
        if ((actor.modes >> mode & 1U) == 0) continue;
        if (actor.transaction == kNone) run.push_back(Name(index));
        if (actor.transaction == index) run.push_back(fmt::format("t{}", index));
      }
      Texts switches;
      if (mode != Modes::kTripped && modes.trip != kNone) switches.push_back("m2: " + Guard(Modes::kTripped));
      if (mode != Modes::kTripped) switches.push_back(fmt::format("m{}: {}", 1 - mode, Guard(1 - mode)));
      text += fmt::format("      m{}: {{run: [{}], switch: {{{}}}}}\n", mode, Listed(run), Listed(switches));
    }
    return text;
  }

  const System& system_;
  Edit edit_;
};

}  // namespace

std::string TextOf(const System& system, bool second_version) {
  return SystemWriter(system, second_version).Write();
}

}  // namespace takt::campaign::language
