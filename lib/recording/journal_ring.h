#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <variant>
#include <vector>

#include "core/kernel/journal.h"
#include "lib/platform/ring.h"

namespace takt {

// Carries a journal from the real-time path to one ordinary thread. The Journal side never waits or
// allocates: when the ring is full it drops whole steps, and the other side learns of the gap.
class JournalRing final : public Journal {
 public:
  class Consumer {
   public:
    virtual ~Consumer() = default;
    virtual Journal& journal() = 0;
    // Steps are missing here. The last one that was Told may never be Done.
    virtual void Gap() = 0;
    // The kernel's state between the last step and the next.
    virtual void Snapshot(std::span<const std::byte> state) = 0;
  };

  JournalRing(std::size_t entries, std::size_t state_size) : ring_(entries), state_(state_size) {}

  void Told(Instant now, const Stimulus& stimulus) noexcept override;
  void Called(const HostCall& call) noexcept override;
  void Done(Instant next_tick, std::span<const std::byte> state) noexcept override;

  // The rest is for the ordinary thread.
  void Drain(Consumer& consumer);
  // Has the state copied, when the kernel next has nothing to do.
  void AskForSnapshot();
  // Whether steps were dropped after the last entry. Only once the kernel is no longer told anything.
  bool EndsInGap() const { return dropping_; }

 private:
  struct Begin {
    Instant now;
    Stimulus stimulus;
  };
  struct End {
    Instant next_tick;
  };
  // Comes before the entry whose `values` it is a part of.
  struct Values {
    std::array<Value, 10> values;
    std::size_t count;
  };
  struct Gap {};
  struct Copied {};
  using Entry = std::variant<Begin, HostCall, End, Values, Gap, Copied>;

  void Push(const Entry& entry) noexcept;
  void PushValues(std::span<const Value> values) noexcept;
  void Consume(Entry entry, Consumer& consumer);

  Ring<Entry> ring_;
  std::vector<std::byte> state_;  // the real-time side's while `snapshot_wanted_`
  std::atomic<bool> snapshot_wanted_{false};
  // The real-time side's.
  bool dropping_ = false;
  bool busy_ = false;  // this step leaves a body to run or a frame to send
  Instant now_;
  int steps_waited_ = 0;
  // The ordinary thread's.
  bool asked_ = false;
  std::vector<Value> values_;
};

}  // namespace takt
