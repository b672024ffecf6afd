#include "lib/platform/queued_output.h"

#include <fmt/core.h>
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <string>
#include <thread>
#include <utility>

#include "lib/platform/patience.h"

namespace takt {
namespace {

// A thread that is started meanwhile takes no signal: not a stop signal, and no SIGPIPE for its writes.
class AllSignalsBlocked {
 public:
  AllSignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  ~AllSignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
  AllSignalsBlocked(const AllSignalsBlocked&) = delete;
  AllSignalsBlocked& operator=(const AllSignalsBlocked&) = delete;

 private:
  sigset_t before_{};
};

}  // namespace

class QueuedOutput::Queue {
 public:
  Queue(int descriptor, std::size_t capacity) : descriptor_(descriptor), capacity_(capacity) {
    waiting_.reserve(capacity);
    taken_.reserve(capacity);
  }

  void Add(std::string_view text) {
    const std::lock_guard lock(mutex_);
    // Nothing overtakes a dropped line, so that the count stands where the gap is.
    if (overflow_ == 0 && text.size() <= capacity_ - waiting_.size()) {
      waiting_ += text;
    } else {
      overflow_ += std::ranges::count(text, '\n');
      has_dropped_ = true;
    }
    idle_ = false;
    changed_.notify_one();
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    changed_.notify_one();
  }

  void WriteUntilClosed() {
    pthread_setname_np(pthread_self(), "takt-log");
    std::unique_lock lock(mutex_);
    while (true) {
      idle_ = waiting_.empty() && overflow_ == 0;
      changed_.wait(lock, [this] { return !idle_ || closed_; });
      if (idle_) return;
      taken_.swap(waiting_);
      const std::int64_t overflow = std::exchange(overflow_, 0);
      lock.unlock();
      WriteLines(taken_);
      taken_.clear();
      untold_ += overflow;
      TellOfGap();
      lock.lock();
    }
  }

  bool idle() const { return idle_; }
  bool has_dropped() const { return has_dropped_; }

 private:
  // One write for each line keeps it whole in a pipe that other processes share.
  void WriteLines(std::string_view text) {
    while (!text.empty()) {
      const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
      text.remove_prefix(line.size());
      if (TellOfGap() && Write(line)) continue;
      untold_ += line.ends_with('\n') ? 1 : 0;
      has_dropped_ = true;
    }
  }

  bool TellOfGap() {
    if (untold_ > 0 &&
        Write(fmt::format("{}takt: the log could not be written, and {} dropped here\n",
                          within_line_ ? "\n" : "",
                          untold_ == 1 ? "1 line was" : fmt::format("{} lines were", untold_))))
      untold_ = 0;
    return untold_ == 0;
  }

  bool Write(std::string_view text) {
    while (!text.empty()) {
      const ssize_t written = ::write(descriptor_, text.data(), text.size());
      if (written > 0) {
        within_line_ = text[static_cast<std::size_t>(written) - 1] != '\n';
        text.remove_prefix(static_cast<std::size_t>(written));
      } else if (written < 0 && (errno == EAGAIN || errno == EINTR)) {
        pollfd writable{descriptor_, POLLOUT, 0};  // whoever shares it may have made it non-blocking
        ::poll(&writable, 1, -1);
      } else {
        return false;
      }
    }
    return true;
  }

  const int descriptor_;
  const std::size_t capacity_;
  std::atomic<bool> idle_ = true;  // changed under the mutex
  std::atomic<bool> has_dropped_ = false;

  std::mutex mutex_;  // never held during a write
  std::condition_variable changed_;
  std::string waiting_;
  std::int64_t overflow_ = 0;  // lines dropped after `waiting_`
  bool closed_ = false;

  // The writing thread's own.
  std::string taken_;
  std::int64_t untold_ = 0;  // lines dropped since the last one that was written
  bool within_line_ = false;
};

QueuedOutput::QueuedOutput(int descriptor, std::size_t capacity)
    : queue_(std::make_shared<Queue>(descriptor, capacity)) {
  const AllSignalsBlocked blocked;
  std::thread([queue = queue_] { queue->WriteUntilClosed(); }).detach();
}

QueuedOutput::~QueuedOutput() { queue_->Close(); }

void QueuedOutput::Add(std::string_view text) noexcept { queue_->Add(text); }

bool QueuedOutput::Flush(Duration limit) const noexcept {
  AwaitUpTo(limit, [this] { return queue_->idle(); });
  return queue_->idle();
}

bool QueuedOutput::has_dropped() const noexcept { return queue_->has_dropped(); }

}  // namespace takt
