#include "core/apply/changeable.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/core/load/loaded.h"

namespace takt {
namespace {

// What stands at the top of a file, and in its node `a`.
struct Keys {
  std::string system;
  std::string node;
};

std::shared_ptr<const Plan> PlanWithKeys(const Keys& keys) {
  return testing::MustLoad(fmt::format(R"({}
signals: {{s: {{x: lreal}}}}
nodes: {{a: {{{}}}, b: {{}}}}
actors: {{source: {{node: b, period: 100ms, outputs: {{s.x: 1}}}}}}
)",
                                       keys.system, keys.node));
}

// The keys that a refusal names, which must be the same in both directions.
std::string RefusedKeys(const Keys& one, const Keys& other, ComparedAt at) {
  const std::optional<std::string> why = WhyNotChangeable(*PlanWithKeys(one), *PlanWithKeys(other), at);
  EXPECT_EQ(why, WhyNotChangeable(*PlanWithKeys(other), *PlanWithKeys(one), at));
  return why ? testing::Replaced(*why, "only a restart can change ", "") : "";
}

TEST(Changeable, EachKeyThatNeedsARestartIsNamed) {
  const std::vector<std::tuple<Keys, Keys, std::string>> cases{
      {{}, {"takt: 1\nname: other"}, "'name'"},
      {{}, {"bus: {mtu: 1400, copies: 2}"}, "'bus.copies' and 'bus.mtu'"},
      {{"bus: {round: 10ms, bitrate: 1Gbit}"}, {"bus: {round: 20ms, bitrate: 1Gbit}"}, "'bus.round'"},
      {{"bus: {round: 10ms, bitrate: 1Gbit}"}, {"bus: {round: 10ms, bitrate: 2Gbit}"}, "'bus.bitrate'"},
      {{}, {"clock: {ptp: required}"}, "'clock.ptp'"},
      {{}, {"clock: {max_offset: 2ms}"}, "'clock.max_offset'"},
      {{"clock: {ptp: required}"},
       {"clock: {ptp: required, domain: 1, holdover: 1s, socket: /s, steering: false}"},
       "'clock.domain' and 'clock.holdover' and 'clock.socket' and 'clock.steering'"},
      {{"", "clock: {ptp: monitor}"}, {"clock: {ptp: monitor}", "clock: {ptp: monitor}"}, "'clock.ptp'"},
      {{}, {"", "address: host"}, "'address' of node 'a'"},
      {{"", "address: 'host:1'"}, {"", "address: 'host:2'"}, "'address' of node 'a'"},
      {{}, {"", "precision: sleep"}, "'precision' of node 'a'"},
      {{}, {"", "spin_cap: 20%"}, "'spin_cap' of node 'a'"},
      {{}, {"", "cpu: 0"}, "'cpu' of node 'a'"},
      {{"clock: {ptp: monitor}"}, {"clock: {ptp: monitor}", "clock: {ptp: off}"}, "'clock.ptp' of node 'a'"},
  };
  for (const auto& [one, other, keys] : cases) {
    EXPECT_EQ(RefusedKeys(one, other, ComparedAt::kGateway), keys);
    EXPECT_EQ(RefusedKeys(one, other, ComparedAt::kService), keys);
  }
}

TEST(Changeable, OnlyTheGatewayComparesWhatMayDifferBetweenHosts) {
  for (const auto& [system, keys] : std::vector<std::pair<std::string, std::string>>{
           {"bus: {mode: broadcast}", "'bus.mode'"},
           {"bus: {group: 239.1.1.1}", "'bus.group'"},
           {"bus: {port: 7000}", "'bus.port'"},
           {"bus: {interface: x}", "'bus.interface'"},
           {"bus: {second_interface: y}", "'bus.second_interface'"},
           {"bus: {peers: [p, q]}", "'bus.peers'"},
           {"gateway: {http: 0.0.0.0}", "'gateway.http'"}}) {
    EXPECT_EQ(RefusedKeys({}, {system}, ComparedAt::kGateway), keys);
    EXPECT_EQ(RefusedKeys({}, {system}, ComparedAt::kService), "");
  }
}

TEST(Changeable, SomeKeysChangeFreely) {
  const Keys other{"holdover: 5s\nbus: {max_delay: 1ms}", "scheduler: edf, wake_latency: 1ms"};
  EXPECT_EQ(RefusedKeys({}, other, ComparedAt::kGateway), "");
}

TEST(Changeable, AnotherWayToWriteAValueIsNoChange) {
  for (const auto& [one, other] : std::vector<std::pair<Keys, Keys>>{
           {{}, {"bus: {mode: multicast, mtu: 1500, port: 7470}\nclock: {ptp: off, max_offset: 1000us}"}},
           {{}, {"gateway: {http: 127.0.0.1}", "precision: spin, spin_cap: 10%, clock: {}"}},
           {{"bus: {round: 10ms, bitrate: 1Gbit}"}, {"bus: {round: 10000us, bitrate: 1000Mbps}"}},
           {{"bus: {peers: p}"}, {"bus: {mode: unicast, peers: ['p:7470']}"}},
           {{"clock: {ptp: monitor, domain: 3}"},
            {"clock: {ptp: monitor, domain: 3}", "clock: {domain: 3}"}}}) {
    EXPECT_EQ(RefusedKeys(one, other, ComparedAt::kGateway), "") << other.system;
  }
}

TEST(Changeable, OnlyAnEmptyNodeCanBeRemoved) {
  const auto only = [](const std::string& node) {
    return testing::MustLoad(fmt::format(
        "signals: {{s: {{x: lreal}}}}\nnodes: {{{0}: {{}}}}\nactors: {{source: {{node: {0}, period: 1s, "
        "outputs: {{s.x: 1}}}}}}",
        node));
  };
  EXPECT_EQ(WhyNotChangeable(*PlanWithKeys({}), *only("b"), ComparedAt::kGateway), std::nullopt);
  EXPECT_EQ(WhyNotChangeable(*PlanWithKeys({}), *only("a"), ComparedAt::kGateway),
            "node 'b' is still in use; first apply a file with `b: {}` and no actor on it");
}

}  // namespace
}  // namespace takt
