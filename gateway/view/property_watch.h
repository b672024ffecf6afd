#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "core/properties/monitor.h"

namespace takt::gateway {

struct PropertyStatus {
  std::string name;
  bool monitored = false;
  std::uint64_t violations = 0;
};

// Judges a running system by one property, from the events of the nodes that it concerns. While it lacks a
// value it judges nothing, rather than guess.
class PropertyWatch {
 public:
  // An instant is judged once every node's clock is this far past it, so that all its events have come.
  static constexpr Duration kPatience = std::chrono::milliseconds(500);

  enum class Continuity : std::uint8_t {
    kUnbroken,
    kFromStart,  // these are the first events of a node that has started anew
    kAfterGap,
  };

  PropertyWatch(const Plan& plan, const Property& property);

  // `now` is by the node's clock.
  void Take(Index node, Instant now, std::span<const Event> events, Continuity continuity);
  void Lose(Index node);
  PropertyStatus Status() const { return {monitor_.property().name, Judging(), violations_}; }

 private:
  bool Judging() const;
  bool HearsEnough() const;
  void Forget(Index node, bool back_to_initial);
  void Apply(const Event& event);
  void Advance();
  void Judge(Instant now);

  const Plan& plan_;
  Monitor monitor_;
  bool decidable_;
  std::vector<std::vector<Index>> sources_;  // for each thing that is watched, the nodes that tell of it
  std::vector<bool> known_;                  // likewise
  std::map<Index, Instant> heard_;           // kLongAgo while a node is not
  std::multimap<Instant, Event> waiting_;
  Instant judged_ = kLongAgo;
  bool broken_ = false;
  std::uint64_t violations_ = 0;
};

}  // namespace takt::gateway
