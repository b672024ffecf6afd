#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/plan/plan.h"
#include "lib/platform/doorbell.h"

namespace takt {

// A driver's device as a live node has it. It counts failures. After an apply it keeps the writes back, as
// under way, until the device that it replaces is closed: so nothing of that one's can come after them.
class LiveDevice final : public Device {
 public:
  enum class Waits : std::uint8_t { kNot, kToWrite, kToOpen };

  // Throws, naming the device, if it cannot be opened.
  LiveDevice(const Plan& plan, Index device, const DeviceStart& start, Waits waits);
  ~LiveDevice() override;
  LiveDevice(const LiveDevice&) = delete;
  LiveDevice& operator=(const LiveDevice&) = delete;

  // For one ordinary thread. Ends the waiting. If the device cannot be opened it fails, until a later call
  // can.
  void Proceed(Instant now);
  // Likewise. It has waited for too long, and fails until it proceeds.
  void LosePatience() { Refuse(kWaits); }
  // True once it is destroyed, with all that it had open.
  std::shared_ptr<const std::atomic<bool>> gone() const { return gone_; }
  bool waiting() const { return !proceeds_; }
  // Whether a write of it can still be on its way after the last flush.
  bool delivers_late() const { return waiting() || open_.load()->gives_receipts(); }

  std::optional<Value> Read(Index channel, Instant at) noexcept override;
  Duration AgeOfReading(Index channel) const noexcept override;
  bool Write(Index channel, Instant at, Value value) noexcept override {
    return Put(channel, {at, value, false});
  }
  bool WriteSafe(Index channel, Instant at, Value value) noexcept override {
    return Put(channel, {at, value, true});
  }
  bool UnderWay(Index channel) const noexcept override;
  bool gives_receipts() const noexcept override { return gives_receipts_; }
  bool Flush(Instant at) noexcept override;
  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override;
  Instant NextEvent() const noexcept override;
  int event_descriptor() const noexcept override;
  DeviceHealth Health() const override;
  void GiveWay() override;
  // A last write that failed is tried for a second. Health then says which outputs did not get theirs.
  std::string Close() override;

 private:
  struct LastWrite {
    Instant at;
    Value value;
    bool safe = false;
  };
  struct Port {
    std::optional<LastWrite> last;
    bool unflushed = false;
    bool owes_receipt = false;  // for a write that was kept back
    std::atomic<bool> failing = false;
    std::atomic<std::uint64_t> failures = 0;
  };

  static constexpr const char* kWaits = "it waits for the device that it replaces to be closed";

  void Open(const DeviceStart& start);
  void Refuse(const std::string& problem);
  bool Put(Index channel, const LastWrite& write) noexcept;
  bool Pass(Index channel) noexcept;
  bool Note(Index channel, bool good) noexcept;
  bool Passes() noexcept;
  std::optional<DeviceEvent> TakeOwedReceipt(Instant now) noexcept;
  void RepeatFailedWrites();

  const std::string name_;
  const std::string place_;
  const DeviceModel model_;
  const DeviceStart start_;
  std::vector<Port> ports_;
  Doorbell bell_;
  std::shared_ptr<std::atomic<bool>> gone_ = std::make_shared<std::atomic<bool>>(false);
  bool gives_receipts_ = true;
  bool passes_ = false;  // the latch thread's view of proceeds_
  bool owes_receipts_ = false;
  bool closed_ = false;
  std::atomic<bool> proceeds_ = false;
  std::atomic<bool> cannot_open_ = false;
  std::atomic<Device*> open_ = nullptr;
  std::unique_ptr<Device> device_;  // owns open_
  mutable std::mutex mutex_;        // for the next, between ordinary threads
  std::string problem_;             // of the whole device
};

}  // namespace takt
