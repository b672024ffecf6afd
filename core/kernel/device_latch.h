#pragma once

#include <optional>
#include <vector>

#include "core/apply/succession.h"
#include "core/kernel/agenda.h"
#include "core/kernel/host.h"
#include "core/kernel/local_plan.h"
#include "core/kernel/stimulus.h"
#include "core/kernel/waiting_line.h"

namespace takt {

// A node's way to its devices: one reading per channel and instant, writes flushed together, and the
// writes that wait for an instant chosen with `at`. Channels are the Plan's.
class DeviceLatch {
 public:
  using Reason = event::Written::Reason;

  struct Scheduled {
    Instant at;
    Index task = 0;
    std::int64_t instance = 0;

    bool operator<(const Scheduled& other) const { return at < other.at; }
  };

  DeviceLatch(Arena& arena, const LocalPlan& local_plan, Agenda& agenda, Host& host);

  // Nothing if the read fails or gives a value that the type cannot hold.
  std::optional<Value> Read(Index channel);
  // When this instant's reading was taken.
  Instant Taken(Index channel) const { return ports_[local_.channels.local(channel)].state.taken; }
  // Makes `value` this instant's reading.
  void TakeEvent(const stimulus::DeviceRaised& raised);
  bool RaisedNow(Index channel) const {
    return ports_[local_.channels.local(channel)].state.read_at == agenda_.now();
  }
  void ForgetReadings();
  void ForgetThePast();
  void Name(StateNamer& name, Index channel);
  // Goes on from the channel's namesake, with the scheduled writes of the actors that keep their jobs.
  void Succeed(Index channel, const DeviceLatch& before, const Succession& succession);

  // These are for Leases alone. A failure sets the channel's timer of Phase::kRetry.
  void Write(Index channel, Value value, Reason reason, Index task, Instant intended);
  void Flush() {
    if (!unflushed_.empty()) FlushWritten();
  }
  // Returns whether it tells of a failure that was not known.
  bool TakeReceipt(const stimulus::Receipt& receipt);
  bool UnderWay(Index channel) const { return ports_[local_.channels.local(channel)].state.under_way; }
  // Whether the channel's last write, or the flush after it, failed. Only a flush ends a failure.
  bool Failed(Index channel) const { return ports_[local_.channels.local(channel)].state.failed; }
  // The last value that the device is known to have taken.
  Value Delivered(Index channel) const { return ports_[local_.channels.local(channel)].state.delivered; }
  // The same, or the one that is under way: how soon a device answers must change no value.
  Value Applied(Index channel) const { return ports_[local_.channels.local(channel)].state.applied; }

  bool CanSchedule(Index channel) const { return !ports_[local_.channels.local(channel)].scheduled.full(); }
  void Schedule(Index channel, const Scheduled& write, Value value);
  std::pair<Scheduled, Value> TakeScheduled(Index channel);
  void DropScheduled(Index channel);
  Instant NextScheduled() const;

 private:
  struct State {
    Instant read_at = kNever;
    Instant taken = kNever;
    Instant lifecycle_at = kNever;  // of a safe value that is under way for that reason
    Value reading;
    Value written;
    Value applied;
    Value delivered;
    bool readable = false;
    bool failed = false;
    bool rejected = false;  // by the last Write, if that is not flushed yet
    bool under_way = false;
  };
  struct Port {
    State& state;
    WaitingLine<Scheduled> scheduled;
  };

  void Keep(Index channel, std::optional<Value> reading, Instant taken, Instant actual);
  void Rearm(Index local);
  void FlushWritten();

  const LocalPlan& local_;
  Agenda& agenda_;
  Host& host_;
  std::vector<Port> ports_;
  std::vector<Index> scheduling_;  // the ports that can have scheduled writes
  std::vector<Index> unflushed_;   // channels
};

}  // namespace takt
