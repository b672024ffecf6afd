#pragma once

#include <optional>
#include <span>

#include "core/kernel/event.h"
#include "core/kernel/messages.h"

namespace takt {

struct ReadAnswer {
  std::optional<Value> value;
  Duration age{};  // when it was asked for
};

enum class WriteAnswer : std::uint8_t {
  kTaken,
  kRefused,
  kUnderWay,  // a stimulus::Receipt may follow
};

// What a kernel asks of whatever drives it: a node's executive, or a replay. All calls are made
// from within Kernel::Tell, and none may call Tell in turn. Indices are into the Plan.
class Host {
 public:
  virtual ~Host() = default;

  // Called right before each latch, read and write. Returns the real time, which is only reported. A live
  // node may tell the kernel of an instant a few microseconds early, and spin here until it has come.
  virtual Instant Reach(Instant at) noexcept = 0;

  virtual ReadAnswer Read(Index channel, Instant at) noexcept = 0;
  virtual WriteAnswer Write(Index channel, Instant at, Value value) noexcept = 0;
  // After the last write to `device` at one instant.
  virtual bool Flush(Index device, Instant at) noexcept = 0;

  // Have Kernel::RunBody(task) called, then tell BodyEnded. An actor has one body under way at a time.
  virtual void Dispatch(Index task) noexcept = 0;

  // The result of the task's dispatched body is no longer wanted. Its end must still be told.
  virtual void Abandon(Index /*task*/) noexcept {}

  // Broadcast this. The executive gathers signals into datagrams.
  virtual void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept = 0;

  virtual void Report(const Event& event) noexcept = 0;
};

// For a kernel that is only built, or whose state is only read.
class AbsentHost final : public Host {
 public:
  Instant Reach(Instant at) noexcept override { return at; }
  ReadAnswer Read(Index /*channel*/, Instant /*at*/) noexcept override { return {}; }
  WriteAnswer Write(Index /*channel*/, Instant /*at*/, Value /*value*/) noexcept override {
    return WriteAnswer::kRefused;
  }
  bool Flush(Index /*device*/, Instant /*at*/) noexcept override { return false; }
  void Dispatch(Index /*task*/) noexcept override {}
  void Send(Index /*signal*/, const SignalStamp& /*stamp*/,
            std::span<const Value> /*values*/) noexcept override {}
  void Report(const Event& /*event*/) noexcept override {}
};

}  // namespace takt
