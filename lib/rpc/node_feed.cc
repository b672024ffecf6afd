#include "lib/rpc/node_feed.h"

#include <fmt/core.h>

#include <condition_variable>
#include <mutex>

#include "core/wire/event_message.h"
#include "lib/rpc/control.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/names.h"
#include "lib/rpc/transport.h"

namespace takt {

NodeFeed::NodeFeed(std::shared_ptr<const Plan> plan, Index node, Reader reader)
    : plan_(std::move(plan)),
      node_(node),
      reader_(std::move(reader)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void NodeFeed::Run(const std::stop_token& stop) {
  std::mutex mutex;
  std::condition_variable_any never;
  std::unique_lock lock(mutex);
  // Quick at first, for a node that is just starting.
  for (Duration pause = std::chrono::milliseconds(20); !stop.stop_requested();
       pause = std::min<Duration>(pause * 5 / 4, std::chrono::milliseconds(300))) {
    try {
      if (const std::optional<Endpoint> address = reader_.address()) Follow(*address, stop);
    } catch (const ApiError& error) {
      reader_.lost(error.what());
    }
    never.wait_for(lock, stop, pause, [] { return false; });
  }
}

void NodeFeed::Follow(const Endpoint& address, const std::stop_token& stop) {
  v1::SubscribeRequest request;
  request.set_system(plan_->name);
  request.set_plan_fingerprint(PlanFingerprint(*plan_));
  request.set_incarnation(incarnation_);
  request.set_next_sequence(next_sequence_);
  const CallContext call{.cancelled = [&] { return stop.stop_requested() || reader_.address() != address; }};
  std::string stranger;
  try {
    Connect(address)->Subscribe(request, call, [&](const v1::Telemetry& message) {
      if (message.has_status() && message.status().node() != plan_->nodes[node_].name) {
        stranger = message.status().node();
        return false;
      }
      Take(message);
      return true;
    });
  } catch (const ApiError& error) {
    if (error.code() != ApiError::Code::kDeadline) throw;  // the stream's hour is up, and the next resumes it
  }
  if (!stranger.empty()) reader_.lost(fmt::format("the node at {} is '{}'", address.ToString(), stranger));
}

void NodeFeed::Take(const v1::Telemetry& message) {
  Batch batch{.now = AtNanos(message.now_ns()), .last = message.last()};
  if (message.has_status()) {
    batch.status = &message.status();
    if (std::exchange(incarnation_, batch.status->incarnation()) != batch.status->incarnation())
      next_sequence_ = 0;
  }
  batch.skipped = message.first_sequence() - std::min(next_sequence_, message.first_sequence());
  next_sequence_ = message.first_sequence() + static_cast<std::uint64_t>(message.events_size());
  for (const v1::Event& encoded : message.events()) {
    if (const std::optional<Event> event = FromMessage(encoded, *plan_)) {
      batch.events.push_back(*event);
    } else if (encoded.kind_case() != v1::Event::KIND_NOT_SET) {  // else it is of a thing that the plan lacks
      ++batch.skipped;
    }
  }
  reader_.take(batch);
}

}  // namespace takt
