#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tests/campaign/design.h"
#include "tests/campaign/rig.h"

namespace takt::campaign {

// Judges what reaches the devices by the Design alone, without the Plan's timing or any of the kernel's
// logic.
class Oracle final : public Witness {
 public:
  // What the faults excuse. Times are by any clock that is right.
  struct Allowance {
    Duration staleness{};  // by which a reference may be older than its max_age
    Instant perfect_from =
        kNever;  // each instance that starts from then on is written, with the newest reference
  };

  explicit Oracle(const Design& design);

  void Began(Index node, Instant now, bool restarted) override;
  void Wrote(const std::string& device, Index channel, Instant at, Value value) override;
  void Flushed(const std::string& name, Instant at, Instant now) override;
  void Reported(const Plan& plan, Index node, const Event& event) override;
  void Rested(Index node, Instant now) override;
  void Close(Instant end);

  const std::optional<std::string>& violation() const { return violation_; }
  std::int64_t writes() const { return writes_; }
  std::int64_t misses() const { return misses_; }
  // The start of the last instance that was missed, or used an old reference.
  Instant last_flaw() const { return last_flaw_; }

  Allowance allowance;
  std::vector<Instant> stalled_until;  // by node, and its own clock

 private:
  using Outputs = std::array<std::int64_t, 4>;  // sample, ref, sum, runs
  // What is known of one loop's actuator. Instances are known by their starts, in milliseconds.
  struct Actuator {
    Outputs held{};
    bool safe_is_due = true;           // after a start or a step of the clock
    bool stepping = false;             // from a step until its node next rests
    std::set<std::int64_t> written;    // by this process
    std::set<std::int64_t> ended;      // since the clock was last set: written or missed
    std::int64_t next_due = 0;         // the first instance whose deadline has not been judged
    std::optional<std::int64_t> last;  // written, since the clock was last set
    std::int64_t last_runs = 0;
  };

  void JudgeResult(std::size_t l, const Outputs& outputs, Instant at, Instant now);
  void JudgeValues(std::size_t l, const Outputs& outputs, std::int64_t start);
  void Require(bool holds, std::size_t l, Instant at, const char* otherwise);

  const Design& design_;
  std::vector<Actuator> actuators_;
  std::map<std::string, Outputs, std::less<>> unflushed_;  // by device
  std::optional<std::string> violation_;
  std::int64_t writes_ = 0;
  std::int64_t misses_ = 0;
  Instant last_flaw_ = kLongAgo;
};

}  // namespace takt::campaign
