#pragma once

#include <deque>

#include "core/kernel/kernel.h"
#include "tests/core/kernel/trace.h"
#include "tests/core/load/loaded.h"

namespace takt::testing {

// The kernel of a system's first node, with the test playing the clock, the bus and the devices.
class KernelBench final : public Host {
 public:
  explicit KernelBench(const std::string& text, Instant start = Ms(-1), bool clock_trusted = true)
      : plan(MustLoad(text)), trace(*plan), kernel(*plan, 0, *this) {
    Tell(start, stimulus::Start{clock_trusted});
  }

  // Bodies end at once, unless `bodies_hang`.
  void Tell(Instant now, const Stimulus& stimulus) {
    kernel.Tell(now, stimulus);
    while (!bodies_hang && !dispatched.empty()) EndBody(now);
  }

  void EndBody(Instant now) {
    const Index task = dispatched.front();
    dispatched.pop_front();
    kernel.RunBody(task);
    kernel.Tell(now, stimulus::BodyEnded{task, now, now});
  }

  // Wakes on time for everything up to and including `last`.
  void RunThrough(Instant last) {
    while (kernel.NextTick() <= last) Tell(kernel.NextTick(), stimulus::Tick{});
  }

  // The first signal's value of a producer whose period is 10 ms.
  void Receive(Instant now, std::int64_t instance, Instant effect, double value, Duration sent_ahead = {}) {
    RunThrough(now - Duration{1});
    const Instant released = Ms(10.0 * static_cast<double>(instance));
    const Value values = Value::Real(value);
    Tell(now, stimulus::Signal{
                  0, {instance, released, released, released, effect}, now + sent_ahead, now, {&values, 1}});
  }

  Instant Reach(Instant at) noexcept override { return at; }
  ReadAnswer Read(Index /*channel*/, Instant /*at*/) noexcept override { return {reading}; }
  WriteAnswer Write(Index /*channel*/, Instant /*at*/, Value value) noexcept override {
    if (writable) output = value.real();
    return writable ? WriteAnswer::kTaken : WriteAnswer::kRefused;
  }
  bool Flush(Index /*device*/, Instant /*at*/) noexcept override { return flushable; }
  void Dispatch(Index task) noexcept override { dispatched.push_back(task); }
  void Send(Index /*signal*/, const SignalStamp& stamp, std::span<const Value> /*values*/) noexcept override {
    sent.push_back(stamp);
  }
  void Report(const Event& event) noexcept override { trace.Add(event); }

  std::shared_ptr<const Plan> plan;
  Trace trace;
  std::optional<Value> reading = Value::Real(1);
  double output = 0;
  bool writable = true;
  bool flushable = true;
  bool bodies_hang = false;
  std::deque<Index> dispatched;
  std::vector<SignalStamp> sent;
  Kernel kernel;
};

// Node `here` has a plant `p`, with input `u` and output `y`. Node `there` produces `s` every 10 ms.
inline std::string BenchSystem(const std::string& actor, const std::string& more = "") {
  return R"(
signals: {s: {v: lreal}}
nodes:
  here:
    devices:
      p: {driver: state_space, a: [[0]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
  there: {}
actors:
  remote: {node: there, period: 10ms, outputs: {s.v: 0}}
  a:
    node: here
    )" + actor +
         "\n" + more;
}

// Writes 1, 2, 3... for its good releases.
inline constexpr const char* kCounting = R"(
    blocks:
      n: {type: delay, in: n.out + p.y}
    outputs:
      p.u: {value: n.out + 1, safe: -1})";

}  // namespace takt::testing
