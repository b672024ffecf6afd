#pragma once

#include <memory>
#include <string>
#include <vector>

#include "node/link/exchange.h"

namespace takt {

// What a link's thread knows of the device's channels, and tells the other threads.
class LinkState final : public LinkNews {
 public:
  explicit LinkState(std::shared_ptr<LinkExchange> exchange);

  void Reading(Index input, Value value, LinkClock::time_point taken) override;
  void Fail(Index channel, const std::string& problem) override;
  void FailAll(const std::string& problem) override;
  void Resend() override;

  // Returns whether there are new writes.
  bool TakeWrites();
  const LinkExchange::Output& output(Index channel) const { return exchange_->outputs.taken()[channel]; }
  std::span<const std::optional<Value>> values() const { return values_; }
  void Delivered(Index channel);
  bool Undelivered(Index channel) const;
  bool failing(Index channel) const { return ports_[channel].failing; }

  void CountRequest(bool good, Duration took);
  // Hands the readings and the events to the latch thread. `round` is as in LinkPace.
  void Publish(Duration round);
  // When Publish is due for an event that has to wait.
  LinkClock::time_point NextEvent() const;

 private:
  struct Port {
    bool failing = false;
    bool forgotten = false;                      // an output that the device may have lost
    std::uint64_t refusal_told = 0;              // for the write with this number
    std::optional<Value> last;                   // good reading
    std::optional<LinkExchange::Tidings> event;  // the newest that has not been raised
    LinkClock::time_point quiet_until;
  };

  void SetFailing(Index channel, bool failing, const std::string& problem);
  bool IsEvent(Index input, Value value) const;
  void Raise(Index input);
  void GiveReceipt(Index channel, bool refused);

  std::shared_ptr<LinkExchange> exchange_;
  std::vector<Port> ports_;
  std::vector<LinkExchange::Input> inputs_;
  std::vector<std::optional<Value>> values_;
  LinkClock::time_point next_resend_;
  bool resend_due_ = false;
  bool unpublished_ = false;
  bool to_ring_ = false;
};

}  // namespace takt
