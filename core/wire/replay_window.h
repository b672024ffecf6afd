#pragma once

#include <bitset>
#include <cstdint>

namespace takt {

// Which of one process's latest frames have come. Any that is further back counts as having come.
class ReplayWindow {
 public:
  static constexpr std::uint64_t kFrames = 4096;

  bool IsAhead(std::uint64_t sequence) const noexcept { return sequence > highest_; }
  bool HasCome(std::uint64_t sequence) const noexcept {
    return !IsAhead(sequence) && (highest_ - sequence >= kFrames || come_[sequence % kFrames]);
  }

  // For one that has not come.
  void Note(std::uint64_t sequence) noexcept {
    if (IsAhead(sequence)) {
      if (sequence - highest_ >= kFrames) {
        come_.reset();
      } else {
        for (std::uint64_t skipped = highest_ + 1; skipped < sequence; ++skipped)
          come_[skipped % kFrames] = false;
      }
      highest_ = sequence;
    }
    come_[sequence % kFrames] = true;
  }

 private:
  std::uint64_t highest_ = 0;
  std::bitset<kFrames> come_;
};

}  // namespace takt
