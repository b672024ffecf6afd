#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "core/kernel/announcer.h"
#include "core/kernel/kernel.h"
#include "core/wire/frame_encoder.h"
#include "core/wire/impairment.h"

namespace takt::campaign {

// Sees a World from outside. Times are by the node's own clock.
class Witness {
 public:
  virtual ~Witness() = default;
  // A process starts, or its clock has been set.
  virtual void Began(Index /*node*/, Instant /*now*/, bool /*restarted*/) {}
  virtual void Wrote(const Plan& /*plan*/, Index /*channel*/, Instant /*at*/, Value /*value*/) {}
  virtual void Flushed(const Plan& /*plan*/, Index /*device*/, Instant /*at*/, Instant /*now*/) {}
  virtual void Reported(const Plan& /*plan*/, Index /*node*/, const Event& /*event*/) {}
  // The node has done all that was due by `now`.
  virtual void Rested(Index /*node*/, Instant /*now*/) {}
};

// A system in virtual time in which things go wrong. Each node has its own clock, process and socket, and
// runs the product's kernel, frame encoder and frame decoder. Senders are the nodes, and then two sync
// masters.
class World {
 public:
  static constexpr Index kMasters = 2;

  World(std::shared_ptr<const Plan> plan, Instant start, std::uint64_t seed, Witness& witness);
  ~World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;

  void RunUntil(Instant end);
  Instant now() const { return now_; }

  void Crash(Index sender);
  void Start(Index sender);  // unless it is up
  void Stall(Index node, Duration length);
  // The node notices a step, and not a slew.
  void StepClock(Index node, Duration by);
  void SlewClock(Index node, Duration by);
  Duration ClockError(Index node) const;
  void Cut(Index from, Index to) { cuts_.insert({from, to}); }
  void Mend() { cuts_.clear(); }
  void Tell(Index node, const Stimulus& stimulus);
  // All that are up switch at `at`, and the others start with it. The nodes must be the same.
  void Apply(const std::shared_ptr<const Plan>& plan, Instant at);

  Impairment network;
  // Loses the datagrams for which it is true.
  std::function<bool(Index from, Index to)> drops;

 private:
  class Process;
  struct Machine {
    Duration clock_error{};
    std::unique_ptr<Process> process;
  };
  struct Flight {
    Index to = 0;
    std::shared_ptr<const std::string> bytes;
  };
  struct Master {
    Master(const std::shared_ptr<const Plan>& version, std::uint64_t incarnation, Instant now);

    std::shared_ptr<const Plan> plan;
    Announcer announcer;
    FrameEncoder encoder;
    Instant next;
  };

  Instant NextEvent() const;
  void Broadcast(Index from, std::string_view datagram);
  void Announce(Index master);

  std::shared_ptr<const Plan> plan_;
  Instant masters_switch_ = kNever;
  Instant now_;
  std::uint64_t seed_;
  Witness& witness_;
  std::vector<Machine> machines_;
  std::array<std::unique_ptr<Master>, kMasters> masters_;
  std::multimap<Instant, Flight> flights_;
  std::set<std::pair<Index, Index>> cuts_;
};

}  // namespace takt::campaign
