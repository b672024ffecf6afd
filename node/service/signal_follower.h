#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "core/kernel/event.h"

namespace takt {

// Puts a signal's values together from its producer's events. One of which a part was dropped is left out.
class SignalFollower {
 public:
  struct Whole {
    event::TookEffect head;
    std::vector<Value> values;
  };

  SignalFollower(Index signal, std::size_t variables) : signal_(signal), variables_(variables) {}

  // True if `event` completes a new value.
  bool Add(const Event& event) {
    const auto* head = std::get_if<event::TookEffect>(&event);
    const auto* part = std::get_if<event::Published>(&event);
    if (head != nullptr && head->signal == signal_ && head->own) {
      partial_ = {*head, {}};
    } else if (part != nullptr && part->signal == signal_ && partial_ && part->at == partial_->head.at &&
               part->variable == partial_->values.size()) {
      partial_->values.push_back(part->value);
    } else {
      return false;
    }
    if (partial_->values.size() < variables_) return false;
    latest_ = std::exchange(partial_, std::nullopt);
    return true;
  }

  const std::optional<Whole>& latest() const { return latest_; }

 private:
  Index signal_;
  std::size_t variables_;
  std::optional<Whole> partial_;
  std::optional<Whole> latest_;
};

}  // namespace takt
