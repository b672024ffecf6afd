#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/apply/renumbering.h"
#include "core/kernel/event.h"

namespace takt {

// Gives events the numbers of the version of the system file that a stream's reader has.
class EventTranslator {
 public:
  EventTranslator() = default;
  // For a reader that adds up all nodes. Where several replicas stand for one actor of its version, it is
  // to hear of only one.
  explicit EventTranslator(std::string node) : node_(std::move(node)) {}

  std::optional<Event> Translate(const Event& event, const std::shared_ptr<const Plan>& from,
                                 const std::shared_ptr<const Plan>& to);

 private:
  std::string node_;
  std::shared_ptr<const Plan> from_;
  std::shared_ptr<const Plan> to_;
  std::optional<Renumbering> numbers_;
};

}  // namespace takt
