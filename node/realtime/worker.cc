#include "node/realtime/worker.h"

#include <utility>

namespace takt {

Worker::Worker(Kernel& kernel, const Clock& clock, const Doorbell& ended, std::size_t tasks,
               const RealTimeThread::Options& options)
    : kernel_(kernel), clock_(clock), doorbell_(ended), given_(tasks), ended_(tasks) {
  sem_init(&wake_, 0, 0);
  thread_.emplace(options, [this] { Run(); });
}

Worker::~Worker() {
  stopping_ = true;
  sem_post(&wake_);
  thread_.reset();
  sem_destroy(&wake_);
}

void Worker::Give(Index task) noexcept {
  given_.Push(task);
  ++outstanding_;
  last_given_ = task;
  to_wake_ = true;
  to_demote_ = false;
}

// At its priority it would starve less urgent bodies, and in time have Linux throttle all real-time threads.
void Worker::Overran(Index task) noexcept {
  if (outstanding_ == 1 && last_given_ == task) to_demote_ = true;
}

void Worker::Wake() noexcept {
  thread_->SetDemoted(to_demote_);
  if (std::exchange(to_wake_, false)) sem_post(&wake_);
}

void Worker::PopEnded() noexcept {
  ended_.Pop();
  --outstanding_;
}

void Worker::Run() {
  while (!stopping_) {
    const Index* first = given_.Front();
    if (first == nullptr) {
      sem_wait(&wake_);
      continue;
    }
    const Index task = *first;
    given_.Pop();
    const Instant began = clock_.Now();
    kernel_.RunBody(task);
    ended_.Push({task, began, clock_.Now()});
    doorbell_.Ring();
  }
}

}  // namespace takt
