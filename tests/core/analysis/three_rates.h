#pragma once

#include <string>

namespace takt::testing {

// Periods of 10, 20 and 30 ms with costs of 4, 6 and 8 ms, whole or split evenly over the base periods.
inline std::string ThreeRates(const std::string& scheduler, bool split = false) {
  const std::string head = "nodes: {n: {wake_latency: 0us, scheduler: " + scheduler +
                           "}}\nactors:\n  c1: {node: n, period: 10ms, wcet: 4ms}\n";
  return head + (split ? R"(
  c2: {node: n, period: 20ms, sequence: [{time: 10ms, wcet: 3ms}, {time: 10ms, wcet: 3ms}]}
  c3: {node: n, period: 30ms, sequence: [{time: 10ms, wcet: 2667us}, {time: 10ms, wcet: 2667us}, {time: 10ms, wcet: 2666us}]})"
                       : R"(
  c2: {node: n, period: 20ms, wcet: 6ms}
  c3: {node: n, period: 30ms, wcet: 8ms})");
}

}  // namespace takt::testing
