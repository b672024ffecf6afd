#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>

#include "core/plan/device.h"

namespace takt::testing {

// For a device in virtual time that tells only later what became of a write, as one on a link does. `due` and
// `now` are true time.
class LateAnswers {
 public:
  struct Answer {
    bool accepted = false;  // what Device::Write returns
    bool arrives = false;
  };
  using Refuses = std::function<bool(Value)>;

  Answer Write(const DeviceEvent& write, bool safe, Instant due, const Refuses& refuses) {
    Port& port = ports_[write.channel];
    const bool failing = port.refused && refuses(port.value);
    if (failing && port.safe && !safe) return {};
    const bool is_news = !failing || port.value != write.value;
    port = {write.value, safe, failing};
    if (is_news) receipts_.push_back({write.channel, due, write.value, write.at, refuses(write.value)});
    return {!failing, !refuses(write.value)};
  }

  Instant Next() const { return receipts_.empty() ? kNever : receipts_.front().at; }
  // `at` is the same instant by the node's clock.
  std::optional<DeviceEvent> Take(Instant now, Instant at) {
    if (Next() > now) return std::nullopt;
    DeviceEvent receipt = receipts_.front();
    receipts_.pop_front();
    ports_[receipt.channel].refused = receipt.refused;
    receipt.at = at;
    return receipt;
  }

 private:
  struct Port {
    Value value;
    bool safe = false;
    bool refused = false;
  };

  std::map<Index, Port> ports_;
  std::deque<DeviceEvent> receipts_;
};

}  // namespace takt::testing
