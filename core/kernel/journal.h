#pragma once

#include <optional>
#include <span>
#include <variant>

#include "core/kernel/host.h"
#include "core/kernel/stimulus.h"

namespace takt {

// The calls of Host, each with its answer.
namespace call {

struct Reach {
  Instant at;
  Instant actual;
};

struct Read {
  Index channel = 0;
  Instant at;
  ReadAnswer answer;
};

struct Write {
  Index channel = 0;
  Instant at;
  Value value;
  WriteAnswer answer = WriteAnswer::kTaken;
};

struct Flush {
  Index device = 0;
  Instant at;
  bool failed = false;
};

struct Dispatch {
  Index task = 0;
};

struct Send {
  Index signal = 0;
  SignalStamp stamp;
  std::span<const Value> values;
};

}  // namespace call

using HostCall =
    std::variant<call::Reach, call::Read, call::Write, call::Flush, call::Dispatch, call::Send, Event>;

// Hears all that passes between a kernel and its host. Each Kernel::Tell is a Told, any number of Called
// and a Done.
class Journal {
 public:
  virtual ~Journal() = default;

  virtual void Told(Instant now, const Stimulus& stimulus) noexcept = 0;
  virtual void Called(const HostCall& call) noexcept = 0;
  virtual void Done(Instant next_tick, std::span<const std::byte> state) noexcept = 0;
};

// Passes each call on, and then notes it.
class JournalingHost final : public Host {
 public:
  JournalingHost(Host& host, Journal* journal) : host_(host), journal_(journal) {}

  void set_muted(bool muted) { muted_ = muted; }

  Instant Reach(Instant at) noexcept override { return Note(call::Reach{at, host_.Reach(at)}).actual; }
  ReadAnswer Read(Index channel, Instant at) noexcept override {
    return Note(call::Read{channel, at, host_.Read(channel, at)}).answer;
  }
  WriteAnswer Write(Index channel, Instant at, Value value) noexcept override {
    return Note(call::Write{channel, at, value, host_.Write(channel, at, value)}).answer;
  }
  bool Flush(Index device, Instant at) noexcept override {
    return !Note(call::Flush{device, at, !host_.Flush(device, at)}).failed;
  }
  void Dispatch(Index task) noexcept override {
    host_.Dispatch(task);
    Note(call::Dispatch{task});
  }
  // It follows from the calls that are noted.
  void Abandon(Index task) noexcept override { host_.Abandon(task); }
  void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept override {
    host_.Send(signal, stamp, values);
    Note(call::Send{signal, stamp, values});
  }
  void Report(const Event& event) noexcept override {
    host_.Report(event);
    Note(event);
  }

 private:
  template <typename Kind>
  Kind Note(const Kind& kind) noexcept {
    if (!muted_) journal_->Called(kind);
    return kind;
  }

  Host& host_;
  Journal* journal_;
  bool muted_ = false;
};

}  // namespace takt
