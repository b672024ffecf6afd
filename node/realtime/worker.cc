#include "node/realtime/worker.h"

namespace takt {

Worker::Worker(Executive& executive, const Clock& clock, const Doorbell& ended,
               const RealTimeThread::Options& options)
    : executive_(executive), clock_(clock), doorbell_(ended) {
  sem_init(&wake_, 0, 0);
  thread_.emplace(options, [this] { Serve(); });
}

Worker::~Worker() {
  stopping_ = true;
  sem_post(&wake_);
  thread_.reset();
  sem_destroy(&wake_);
}

void Worker::Run(Index task) noexcept {
  task_ = task;
  given_.Push(task);
  sem_post(&wake_);
}

void Worker::PopEnded() noexcept {
  ended_.Pop();
  task_ = kNoIndex;
}

void Worker::Serve() {
  while (!stopping_) {
    const Index* first = given_.Front();
    if (first == nullptr) {
      sem_wait(&wake_);
      continue;
    }
    const Index task = *first;
    given_.Pop();
    const Instant began = clock_.Now();
    executive_.RunBody(task);
    ended_.Push({task, began, clock_.Now()});
    doorbell_.Ring();
  }
}

}  // namespace takt
