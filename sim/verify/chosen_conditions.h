#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "core/archive.h"
#include "core/properties/specification.h"
#include "sim/conditions.h"

namespace takt {

// One point at which a run can go several ways. Option 0 is the quiet one: the least delay or execution time,
// no loss, no change of an input.
struct Choice {
  enum class Kind : std::uint8_t { kFrame, kExecutionTime, kInput };

  Kind kind = Kind::kFrame;
  // The frame's first signal (kNoIndex for announcements), the task, or the place among the free inputs.
  Index subject = 0;
  Index to = 0;  // the node that a frame is for
  Index options = 0;
};

class Chooser {
 public:
  virtual ~Chooser() = default;
  virtual Index Choose(const Choice& choice) = 0;
};

// Leaves to a Chooser all that a Variation lets vary.
class ChosenConditions final : public Conditions {
 public:
  // The arguments must outlive it.
  ChosenConditions(const Plan& plan, const Variation& variation, Chooser& chooser);

  Fate Carry(const Passage& passage) override;
  Duration ExecutionTime(const TaskPlan& task) override;
  Duration LongestDelay() const override;
  bool Gives(Index channel) const override;
  std::unique_ptr<Device> Wrap(const Plan& plan, Index device, std::unique_ptr<Device> stand_in) override;

  // False once the rest of the run is sure to have no choice.
  bool CanChoose() const;
  // What an option meant, right after it was chosen: "the frame of 'speed' to node 'control' is lost".
  std::string Describe(const Choice& choice, Index option) const;
  // Between steps.
  void Transfer(Archive& archive);

 private:
  class FreeInputs;
  // What can happen to a sender's frames in which a node reads these signals.
  struct Route {
    Index from = kNoIndex;
    std::vector<Index> signals;
    std::vector<Duration> delays;
    bool lossy = false;
  };
  struct InputState {
    Index value = 0;
    std::int64_t changes = 0;
    Instant next = kOrigin;  // at which it may change
  };

  const Route& RouteOf(const Passage& passage);
  std::set<Duration> DelaysOf(const Route& route, Index signal) const;
  std::string DescribeFrame(const Route& route) const;
  bool ChooseInput(Index input);

  const Plan& plan_;
  const Variation& variation_;
  Chooser& chooser_;
  std::multimap<std::pair<Index, Index>, Route> routes_;  // by sender and first signal
  const Route* last_route_ = nullptr;
  std::int64_t losses_left_;
  std::uint64_t lost_datagram_ = 0;  // may be lost to further nodes, and still counts once
  std::vector<InputState> inputs_;
};

// A line for each thing that varies: "delay of sensed: 0s, 1s or 2s".
std::vector<std::string> DescribeVariation(const Plan& plan, const Variation& variation);

}  // namespace takt
