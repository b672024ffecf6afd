#pragma once

#include "core/kernel/journal.h"
#include "core/plan/plan.h"
#include "core/wire/frame_content.h"

namespace takt {

// Whoever wants to know what happens in a World.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual void Observe(Index node, const Event& event) = 0;
  // For one who follows an apply: `plan` is the version whose numbers the event goes by.
  virtual void ObserveIn(const Plan& /*plan*/, Index node, const Event& event) { Observe(node, event); }
  // A datagram leaves `at` that true time. The senders are the nodes, and then the sync masters.
  virtual void Sent(const Plan& /*plan*/, Index /*sender*/, Instant /*at*/, const FrameContent& /*content*/) {
  }
  // For one who wants all that a node's kernel is told, too, from each start until an apply.
  virtual Journal* JournalOf(Index /*node*/) { return nullptr; }
};

}  // namespace takt
