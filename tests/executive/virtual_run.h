#pragma once

#include "sim/world.h"
#include "tests/executive/run_log.h"

namespace takt::testing {

// Runs a system in the World until it has shut down.
inline RunLog RunVirtually(const Plan& plan, Instant end, const Impairment& network = {}) {
  class Logger final : public Observer {
   public:
    void Observe(Index /*node*/, const Event& event) override { log.events.push_back(event); }
    void Sent(const Plan& version, Index sender, Instant at, const FrameContent& content) override {
      if (sender >= version.nodes.size()) return;
      log.datagrams.push_back({version.nodes[sender].name, at, "", version.bus.copies});
      for (const FrameContent::Signal& signal : content.signals)
        AppendSignal(log.datagrams.back().signals, version.signals[signal.signal].name,
                     signal.stamp.instance);
    }

    RunLog log;
  } logger;
  SeededConditions conditions(network);
  World(plan, end, conditions, logger).RunBefore(kNever);
  return logger.log;
}

}  // namespace takt::testing
