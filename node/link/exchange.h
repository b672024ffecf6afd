#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <semaphore>
#include <vector>

#include "core/plan/device.h"
#include "lib/platform/doorbell.h"
#include "lib/platform/ring.h"
#include "node/link/link.h"
#include "node/link/newest.h"
#include "node/link/pace.h"

namespace takt {

// What the latch thread and a link's thread share. The link's thread keeps it alive, since a thread that
// hangs in a system call has to be left behind. Lists go by the device's channels.
struct LinkExchange {
  struct Input {
    std::optional<Value> value;
    LinkClock::time_point taken;
    Duration age_limit{};
  };
  struct Output {
    std::uint64_t number = 0;  // counts its writes; zero before the first
    Value value;
    Instant at;
    bool safe = false;
    std::uint64_t changed = 0;  // the number of the flush that brought this value
  };
  // A failure that only the latch sees.
  enum class Lapse : std::uint8_t { kNone, kNoReading, kTooOld, kHung };
  struct Delivery {
    std::atomic<std::uint64_t> number = 0;  // of the last write that arrived
    std::atomic<bool> failing = false;
    std::atomic<Lapse> lapse = Lapse::kNone;  // since the link last told of a failure
  };
  struct Tidings {
    DeviceEvent event;  // without its `at`
    LinkClock::time_point happened;
  };

  LinkExchange(std::vector<Channel> all, std::vector<Index> own, LinkPace link_pace,
               std::shared_ptr<const Doorbell> bell)
      : channels(std::move(all)),
        served(std::move(own)),
        pace(std::move(link_pace)),
        latch_bell(std::move(bell)),
        inputs(std::vector<Input>(channels.size())),
        outputs(std::vector<Output>(channels.size())),
        deliveries(channels.size()),
        tidings(256 + 8 * served.size()),
        health{.channels = std::vector<DeviceHealth::OfChannel>(channels.size())},
        shown(channels.size()) {}

  const std::vector<Channel> channels;
  const std::vector<Index> served;  // by this link
  const LinkPace pace;
  const std::shared_ptr<const Doorbell> latch_bell;  // for the tidings

  Newest<std::vector<Input>> inputs;
  Newest<std::vector<Output>> outputs;
  std::vector<Delivery> deliveries;
  Ring<Tidings> tidings;
  std::atomic<bool> in_use = false;  // the latch thread has begun to take them

  std::atomic<bool> closing = false;
  std::atomic<bool> given_up = false;  // another device may have taken over, so nothing more may be sent
  std::atomic<bool> gives_way = false;
  std::binary_semaphore started{0};
  std::binary_semaphore ended{0};

  std::mutex mutex;  // for the rest, between ordinary threads
  DeviceHealth health;
  std::vector<Input> shown;  // as in `inputs`
};

}  // namespace takt
