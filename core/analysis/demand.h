// How much work a processor can be given in a window, and the two classic bounds that follow from it.
#pragma once

#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "core/value.h"

namespace takt {

// Stands for a time that has no bound. Sums of a few of them do not overflow.
inline constexpr Duration kUnbounded{std::int64_t{1} << 59};

// The jobs of one task: ready within `jitter` after instants that are at least `period` apart.
struct Stream {
  Duration period = kUnbounded;  // kUnbounded for a single job
  Duration jitter{};
  Duration cost{};
  Duration deadline{};        // from those instants; for EDF only
  Duration first_deadline{};  // the least from a job being ready to its deadline; likewise
  Duration phase{};           // against the other steps of its sequence

  std::int64_t JobsIn(Duration window) const;
  std::int64_t JobsDueBy(Duration instant) const;
};

// Counts iterations, so that no system keeps the analysis busy for more than seconds.
class Effort {
 public:
  bool Spend(std::size_t steps) { return (left_ -= static_cast<std::int64_t>(steps)) > 0; }
  bool exhausted() const { return left_ <= 0; }

 private:
  std::int64_t left_ = 100'000'000;
};

// A set of streams. Those of one sequence keep their phases; all others can come at any time.
class Demand {
 public:
  // `sequence` is kNoIndex, or any number that the steps of one sequence share.
  void Add(const Stream& stream, Index sequence = kNoIndex);

  // The most work that can be ready within `window` and due by `due`.
  Duration Within(Duration window, Duration due = kUnbounded) const;
  double utilisation() const { return utilisation_; }
  std::size_t size() const { return size_; }
  // The instants up to `limit` at which Within changes with `due`, and each stream's first, in order.
  std::vector<Duration> Deadlines(Duration limit, Effort& effort) const;

 private:
  std::map<std::tuple<Duration, Duration, Duration, Duration>, Stream> alike_;
  std::map<Index, std::vector<Stream>> sequences_;
  double utilisation_ = 0;
  std::size_t size_ = 0;  // the terms that Within adds up
};

// One task under fixed priorities.
struct Contender {
  Stream own;
  // The part of its jitter by which a release itself can move, and with it the deadline.
  Duration arrival_jitter{};
  // Tasks that are as urgent, but take turns with it: one job of each lies between two of its own. They hold
  // up others, whose work can then fall to it.
  Duration alternating{};
  // Each way in which a busy period can begin with some of those.
  struct Lead {
    Duration cost{};
    Duration time{};  // at least this passes until its own release
  };
  std::vector<Lead> leads;
};

struct Response {
  Duration time = kUnbounded;  // from the release, jitter included
  bool first_job = true;       // the worst is the first of its busy period, so it ends sooner if ready sooner
};

// `level` has all that is at least as urgent, and `related` its part that the contender's own fields stand
// for.
Response FixedPriorityResponse(const Contender& contender, const Demand& level, const Demand& related,
                               Effort& effort);

// Processor demand under EDF. For each deadline d it finds the longest busy period L(d) of work that is due
// by d; a job with that deadline ends at most L(d) - d after it.
class EdfLateness {
 public:
  EdfLateness(const Demand& demand, Effort& effort);
  // From the release; kUnbounded under overload.
  Duration ResponseOf(const Stream& stream) const;

 private:
  std::vector<std::pair<Duration, Duration>> lateness_;  // each deadline, and the most from there on
};

}  // namespace takt
