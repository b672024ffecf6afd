#pragma once

#include "core/report/summary.h"
#include "sim/world.h"
#include "tests/core/kernel/trace.h"
#include "tests/core/load/loaded.h"

namespace takt::testing {

inline Impairment Delay(double least_ms, double most_ms) {
  return {Ms(least_ms) - kOrigin, Ms(most_ms) - kOrigin};
}

// A finished simulation.
class Simulated final : public Observer {
 public:
  Simulated(const std::string& text, Instant until, const Impairment& impairment = {}, std::uint64_t seed = 1)
      : plan(MustLoad(text)), end(until), trace(*plan), summary(*plan, end) {
    SeededConditions conditions(impairment, seed);
    World(*plan, end, conditions, *this).RunBefore(kNever);
    summary.Close();
  }

  void Observe(Index /*node*/, const Event& event) override {
    trace.Add(event);
    summary.Add(event);
  }

  std::string Csv() const { return trace.Csv(end); }
  std::string Rows(const std::string& name) const { return trace.Rows(name, end); }

  std::shared_ptr<const Plan> plan;
  Instant end;
  Trace trace;
  Summary summary;
};

}  // namespace takt::testing
