#include "tests/campaign/language/scenario.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "tests/campaign/language/bench.h"
#include "tests/campaign/language/evidence.h"
#include "tests/campaign/language/variants.h"

namespace takt::campaign::language {
namespace {

bool HasFaults(std::uint64_t seed) { return seed % 4 != 0; }

void DrawLinks(Dice& dice, System& system, Script& script) {
  for (Actor& actor : system.actors)
    actor.link_delay = dice.OneIn(2) ? 0 : dice.Between(1, dice.OneIn(3) ? 15 : 3);
  for (Incident& incident : script.incidents) {
    if (incident.kind == Incident::Kind::kWrite && dice.OneIn(3)) incident.amount = Incident::kAllButSafe;
  }
}

std::string WritesText(const System& system, const Trace& trace) {
  constexpr std::array kPorts{"main", "enable", "ramp", "gauge"};
  std::string text;
  for (const auto& [channel, writes] : trace.taken) {
    const auto [device, port] = channel;
    text += fmt::format("# d{}.{}:", device, kPorts[static_cast<std::size_t>(port)]);
    for (const Trace::Write& write : writes) {
      const Stamp stamp(write.value.integer());
      text += fmt::format(" {}=", write.truly);
      if (port > Port::kEnable) {
        text += fmt::format("{:.5}", write.value.real());
      } else if (write.value.integer() == Stamp::kSafe) {
        text += "safe";
      } else if (device >= system.DeviceOfWatcher(0) && write.value.integer() < Stamp::kDigest) {
        text += fmt::format("{}", write.value.integer());
      } else {
        text += fmt::format("a{}@{}<{}", stamp.writer, stamp.release, stamp.cause);
      }
    }
    text += "\n";
  }
  return text;
}

std::string MissesText(const System& system, const Trace& trace) {
  std::string text;
  for (int actor = 0; actor < std::ssize(trace.endings); ++actor) {
    std::string misses;
    for (const Trace::Ending& ending : trace.endings[static_cast<std::size_t>(actor)]) {
      if (!ending.miss.empty()) misses += fmt::format(" {}=n{}:{}", ending.truly, ending.node, ending.miss);
    }
    const bool watches = actor >= system.size();
    if (!misses.empty())
      text += fmt::format("# misses of {}{}:{}\n", watches ? 'w' : 'a',
                          watches ? actor - system.size() : actor, misses);
  }
  return text;
}

}  // namespace

Scenario::Scenario(std::uint64_t seed, bool first_language) : seed_(seed), first_language_(first_language) {
  Dice dice(seed);
  system_ = DrawSystem(dice, first_language);
  script_ = DrawScript(dice, system_, HasFaults(seed));
  if (!first_language) DrawLinks(dice, system_, script_);
}

Findings Scenario::Run() const {
  try {
    const Trace trace = RunOnBench(system_, script_, seed_ + 1);
    Findings findings = Judge(system_, script_, trace);
    if (!HasFaults(seed_))
      findings.merge(CompareWithVariants(system_, script_, trace, seed_ + 1, first_language_));
    return findings;
  } catch (const std::runtime_error& error) {
    return {{Finding::kRefused, error.what()}};
  }
}

std::string Scenario::Story() const {
  std::string text = TextOf(system_, false) + script_.Text();
  for (int actor = 0; actor < system_.size(); ++actor) {
    if (system_[actor].link_delay > 0 && !system_.DevicesOf(actor).empty())
      text += fmt::format("# the devices of a{} are {} ms away\n", actor, system_[actor].link_delay);
  }
  if (script_.Find(Incident::Kind::kApply, kNone, 0, kForever) != nullptr) {
    constexpr std::array kEdits{"leaves", "renames", "takes the device outputs from", "moves",
                                "sets miss_limit: 1 for"};
    text += fmt::format("# the second version {} a{}\n", kEdits[static_cast<std::size_t>(system_.edit.kind)],
                        system_.edit.actor);
  }
  try {
    const Trace trace = RunOnBench(system_, script_, seed_ + 1);
    return text + "# Writes are INSTANT=WRITER@RELEASE<CAUSE.\n" + WritesText(system_, trace) +
           MissesText(system_, trace);
  } catch (const std::runtime_error&) {
    return text;  // Run reports why
  }
}

}  // namespace takt::campaign::language
