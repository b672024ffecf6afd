#include "tests/campaign/faulted_run.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/wire/frame.h"
#include "tests/campaign/oracle.h"

namespace takt::campaign {
namespace {

using std::chrono::microseconds;
using std::chrono::milliseconds;

constexpr Impairment kSoundNetwork{microseconds(50), microseconds(400)};
constexpr milliseconds kSettling{400};
constexpr milliseconds kFaultSpan{600};

class FaultedRun {
 public:
  FaultedRun(std::uint64_t seed, const std::function<void(Plan&)>& sabotage)
      : dice_(seed),
        survivable_(seed % 4 == 0),
        design_(dice_, survivable_),
        sabotage_(sabotage),
        // Some begin with the timeline, and others join it.
        start_(dice_.OneIn(2) ? kOrigin - milliseconds(200)
                              : kOrigin + std::chrono::hours(1) + microseconds(dice_.Between(0, 99'999))),
        begin_(std::max(start_, kOrigin) + kSettling),
        end_(begin_ + kFaultSpan),
        oracle_(design_),
        story_(design_.Text(false)),
        rig_(Load(false), start_, seed, oracle_) {
    rig_.network = kSoundNetwork;
  }

  Outcome Run() {
    for (int faults = survivable_ ? 1 : dice_.Between(1, 6); faults > 0; --faults)
      survivable_ ? PlanSurvivableFault() : PlanFault();
    const Duration bound = RecoveryBound();
    oracle_.allowance.staleness = longest_delay_ + 2 * clock_errors_;
    oracle_.allowance.perfect_from = survivable_ ? begin_ : end_ + bound;
    for (const auto& [at, action] : script_) {
      rig_.RunUntil(at);
      action();
    }
    const Instant end = end_ + bound + milliseconds(120);
    rig_.RunUntil(end);
    oracle_.Close(end);
    return {oracle_.violation(),
            story_,
            survivable_,
            oracle_.writes(),
            oracle_.misses(),
            std::max(oracle_.last_flaw() - end_, Duration::zero()),
            bound};
  }

 private:
  struct Spell {
    Instant from;
    Instant to;
  };

  std::shared_ptr<const Plan> Load(bool second_version) const {
    std::shared_ptr<const Plan> plan = LoadWithProbes(design_.Text(second_version));
    if (!sabotage_) return plan;
    const auto altered = std::make_shared<Plan>(*plan);
    sabotage_(*altered);
    return altered;
  }

  // The instances that a clock which was ahead has used are not run again. Then the next announcement and the
  // next reference come, a restarted node is told from a namesake, and replicas find each other.
  Duration RecoveryBound() const {
    int slowest = 0;
    for (const LoopDesign& loop : design_.loops)
      slowest = std::max(slowest, 4 * loop.reference_period + 5 * loop.period);
    return clock_errors_ + longest_delay_ + milliseconds(100 + slowest);
  }

  Spell Draw(const std::string& what, int longest_ms = 500) {
    const Instant from = begin_ + microseconds(dice_.Between(0, 590'000));
    const Spell spell{
        from,
        std::min(from + microseconds(dice_.Between(1, 1000 * (dice_.OneIn(2) ? longest_ms : 30))), end_)};
    story_ += fmt::format("# {} to {}: {}\n", FormatDuration(spell.from - kOrigin),
                          FormatDuration(spell.to - kOrigin), what);
    return spell;
  }

  void PlanFault() {
    const Index node = dice_.Below(design_.nodes);
    switch (dice_.Between(0, 9)) {
      case 0:
      case 1:
        return PlanCrash({node});
      case 2:
        return PlanCrash(dice_.OneIn(2) ? std::vector{design_.nodes}
                                        : std::vector{design_.nodes, design_.nodes + 1});
      case 3:
        return PlanPartition(node, true);
      case 4:
      case 5:
        return PlanBadNetwork();
      case 6:
        return PlanStall(node);
      case 7:
        return PlanStep(node);
      case 8:
        return PlanDrift(node);
      default:
        return PlanApply();
    }
  }

  void PlanSurvivableFault() {
    const Index spare = design_.nodes - 1;
    switch (dice_.Between(0, 7)) {
      case 0:
      case 1:
        return PlanCrash({spare});
      case 2:
        return PlanCrash({design_.nodes + dice_.Below(Rig::kMasters)});
      case 3:
        return PlanPartition(spare, false);
      case 4:
        return PlanStall(spare);
      case 5:
        return PlanStep(spare);
      case 6:
        return PlanDrift(spare);
      default:
        return PlanApply();
    }
  }

  void PlanCrash(const std::vector<Index>& senders) {
    const Spell spell = Draw(senders.front() < design_.nodes
                                 ? fmt::format("n{} is down", senders.front())
                                 : fmt::format("{} of the sync masters are down", senders.size()));
    for (const Index sender : senders) {
      script_.emplace(spell.from, [this, sender] { world_.Crash(sender); });
      script_.emplace(spell.to, [this, sender] { rig_.Start(sender); });
    }
  }

  // Cuts `node`, perhaps with others, off from the rest: in both directions or in one.
  void PlanPartition(Index node, bool with_others) {
    std::vector<bool> inside(design_.nodes + Rig::kMasters);
    std::string names;
    for (Index sender = 0; sender < inside.size(); ++sender) {
      inside[sender] = sender == node || (with_others && dice_.OneIn(4));
      if (inside[sender]) names += fmt::format(" {}", sender);
    }
    const int way = dice_.Between(0, 2);
    const Spell spell =
        Draw(fmt::format("senders{} cannot {}", names,
                         std::array{"hear or be heard", "hear", "be heard"}[static_cast<std::size_t>(way)]));
    script_.emplace(spell.from, [this, inside, way] {
      for (Index in = 0; in < inside.size(); ++in) {
        for (Index out = 0; out < inside.size() && inside[in]; ++out) {
          if (!inside[out] && way != 2) world_.Cut(out, in);
          if (!inside[out] && way != 1) world_.Cut(in, out);
        }
      }
    });
    script_.emplace(spell.to, [this] { world_.Mend(); });
  }

  void PlanBadNetwork() {
    Impairment bad = kSoundNetwork;
    const auto share = [this] { return dice_.OneIn(2) ? 0 : dice_.Between(1, 60) / 100.0; };
    if (dice_.OneIn(2)) bad.max_delay = microseconds(dice_.Between(500, dice_.OneIn(2) ? 6000 : 100'000));
    if (dice_.OneIn(3)) bad.min_delay = bad.max_delay / 2;
    bad.loss = share();
    bad.duplicate = share();
    bad.reorder = share();
    longest_delay_ = std::max(longest_delay_, bad.max_delay);
    const Spell spell =
        Draw(fmt::format("delay {}..{}, loss {}, duplicate {}, reorder {}", FormatDuration(bad.min_delay),
                         FormatDuration(bad.max_delay), bad.loss, bad.duplicate, bad.reorder));
    script_.emplace(spell.from, [this, bad] { rig_.network = bad; });
    script_.emplace(spell.to, [this] { rig_.network = kSoundNetwork; });
  }

  void PlanStall(Index node) {
    const Spell spell = Draw(fmt::format("n{} is stalled", node), 300);
    // What a stalled producer sends, it sends that much later.
    longest_delay_ = std::max(longest_delay_, spell.to - spell.from);
    script_.emplace(spell.from, [this, node, spell] {
      world_.Stall(node, spell.to - spell.from);
      Instant& until = oracle_.stalled_until[node];
      until = std::max(until, spell.to + clock_errors_);
    });
  }

  void PlanStep(Index node) {
    const Duration by =
        microseconds(dice_.Between(101, dice_.OneIn(2) ? 5000 : 300'000)) * (dice_.OneIn(2) ? 1 : -1);
    clock_errors_ += std::chrono::abs(by);
    const Spell spell = Draw(fmt::format("the clock of n{} is stepped by {}", node, FormatDuration(by)));
    script_.emplace(spell.from, [this, node, by] { world_.StepClock(node, by); });
    script_.emplace(spell.to, [this, node, by] { world_.StepClock(node, -by); });
  }

  // Up to 1 %, so that it leaves the tolerated offset within the spell. A step puts it right.
  void PlanDrift(Index node) {
    const double drift = dice_.Between(-50, 50) / 5000.0;
    const Spell spell = Draw(fmt::format("the clock of n{} gains {:.2f} %", node, 100 * drift));
    const auto total = std::chrono::round<Duration>((spell.to - spell.from) * drift);
    clock_errors_ += std::chrono::abs(total);
    script_.emplace(spell.from, [this, node, drift] { world_.SetDrift(node, drifts_[node] += drift); });
    script_.emplace(spell.to, [this, node, drift, total] {
      world_.SetDrift(node, drifts_[node] -= drift);
      world_.StepClock(node, -total);
    });
  }

  // At any instant, so that it meets jobs in every stage.
  void PlanApply() {
    if (std::exchange(applies_, true)) return;
    Spell spell = Draw("a second version is staged, and takes effect");
    if (dice_.OneIn(2)) spell.to = std::chrono::ceil<milliseconds>(spell.to);
    script_.emplace(spell.from, [this, spell] { rig_.Apply(Load(true), spell.to); });
  }

  Dice dice_;
  bool survivable_;
  Design design_;
  const std::function<void(Plan&)>& sabotage_;
  Instant start_;
  Instant begin_;  // of the faults
  Instant end_;
  Oracle oracle_;
  std::string story_;
  Rig rig_;
  World& world_ = rig_.world();
  std::map<Index, double> drifts_;  // by node
  std::multimap<Instant, std::function<void()>> script_;
  Duration longest_delay_ = kSoundNetwork.max_delay;
  Duration clock_errors_{};  // the sum of their sizes
  bool applies_ = false;
};

}  // namespace

Outcome RunWithFaults(std::uint64_t seed, const std::function<void(Plan&)>& sabotage) {
  return FaultedRun(seed, sabotage).Run();
}

}  // namespace takt::campaign
