#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "tests/campaign/design.h"
#include "tests/campaign/rig.h"
#include "tests/core/load/loaded.h"

namespace takt::campaign {

// A loop whose output counts the runs of its controller.
inline constexpr const char* kCountingLoop = R"(takt: 1
name: counting
holdover: 100ms
signals: {x: {n: lint}, y: {n: lint}}
nodes:
  field: {devices: {io: {driver: probe}}}
  a: {}
  b: {}
transactions:
  loop: {period: 10ms, deadline: 8ms, actors: [sensor, controller, actuator]}
actors:
  sensor: {node: field, outputs: {x.n: io.clock}}
  controller:
    node: [a, b]
    blocks: {count: {type: st, parameters: {stride: 1.0}, outputs: {n: lint}, code: 'n := n + LREAL_TO_LINT(stride);'}}
    outputs: {y.n: count.n + 0 * x.n}
  actuator: {node: field, outputs: {io.runs: {value: y.n, safe: -1}}}
)";

// Runs such a file, and keeps what happens.
class CountingLoop final : private Witness {
 public:
  enum Sender : std::uint8_t { kField, kA, kB, kFirstMaster, kSecondMaster };

  explicit CountingLoop(const std::string& text = kCountingLoop)
      : rig(LoadWithProbes(text), At(-200), 1, *this) {
    rig.network = {std::chrono::microseconds(50), std::chrono::microseconds(400)};
  }

  static Instant At(int ms) { return kOrigin + std::chrono::milliseconds(ms); }
  void RunUntil(int ms) { rig.RunUntil(At(ms)); }
  // Whether each instance k before `ms` wrote k + 1.
  bool CountedUntil(int ms) const {
    std::int64_t runs = 0;
    for (int at = 8; at < ms; at += 10) {
      if (!written.contains(At(at)) || written.at(At(at)) != ++runs) return false;
    }
    return true;
  }
  std::ptrdiff_t Noticed(Index node, event::Notice::Kind kind) const {
    return std::ranges::count(notices_, std::pair(node, kind));
  }

  std::map<Instant, std::int64_t>::const_iterator FirstResultAfter(int ms) const {
    return std::find_if(written.upper_bound(At(ms)), written.end(),
                        [](const auto& write) { return write.second != -1; });
  }

  std::map<Instant, std::int64_t> written;

 private:
  void Wrote(const std::string& /*device*/, Index /*channel*/, Instant at, Value value) override {
    written[at] = value.integer();
  }
  void Reported(const Plan& /*plan*/, Index node, const Event& event) override {
    if (const auto* notice = std::get_if<event::Notice>(&event)) notices_.emplace_back(node, notice->kind);
  }

  std::vector<std::pair<Index, event::Notice::Kind>> notices_;

 public:
  Rig rig;  // last, since it reports as it starts
  World& world = rig.world();
};

}  // namespace takt::campaign
