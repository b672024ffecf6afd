#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

// Durations in bounded memory. Quantiles are within 0.4 %, and never outside the least and greatest value.
class Distribution {
 public:
  void Add(Duration value);
  std::optional<Duration> Quantile(double share) const;  // nothing while empty; 1 is the exact maximum

 private:
  struct Bucket {
    std::int64_t count = 0;
    Duration greatest = Duration::min();
  };
  std::map<std::int64_t, Bucket> buckets_;
  std::int64_t count_ = 0;
};

// The figures of a run, from the events of all its nodes. Each node's events must come in order.
class Summary {
 public:
  struct Misses {
    std::int64_t total = 0;
    std::array<std::int64_t, kMissCauseNames.size()> by_cause{};
  };
  struct Transaction {
    std::int64_t instances = 0;
    Misses misses;
    Distribution latency;
    Distribution output_error;
  };
  struct Actor {
    std::int64_t releases = 0;
    Misses misses;
    Distribution output_error;
    std::optional<event::Missed> first_miss;
  };

  // Counts the releases that start before `end`.
  Summary(const Plan& plan, Instant end);

  void Add(const Event& event);
  // Counts as missed the instances that some node with a terminal member never reported.
  void Close();

  const std::vector<Transaction>& transactions() const { return transactions_; }
  const std::vector<Actor>& actors() const { return actors_; }

  std::string Json() const;   // what --json prints
  std::string Table() const;  // for people

 private:
  struct Partial {
    std::size_t reports = 0;
    event::InstanceEnded merged;
  };

  void AddInstance(const event::InstanceEnded& ended);
  void GiveUp(std::map<std::pair<Index, std::int64_t>, Partial>::iterator entry);
  void Count(const event::InstanceEnded& ended);

  const Plan& plan_;
  Instant end_;
  std::vector<Transaction> transactions_;
  std::vector<Actor> actors_;
  std::vector<std::size_t> reporters_;  // nodes with a terminal member, for each transaction
  std::map<std::pair<Index, std::int64_t>, Partial> partial_;
  std::int64_t late_frames_ = 0;
  std::int64_t disagreements_ = 0;
};

// One line for people: "controller: stale signal 'setpoint'".
std::string Describe(const Plan& plan, const event::Missed& missed);

}  // namespace takt
