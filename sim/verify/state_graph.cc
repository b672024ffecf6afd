#include "sim/verify/state_graph.h"

#include <sodium.h>

namespace takt {
namespace {

// Runs that have no choice left are still compared this often, so that those which have met go on as one.
constexpr int kMeetingPlaces = 16;

StateGraph::Digest Blake2b(std::span<const std::byte> bytes, std::span<const unsigned char> key = {}) {
  StateGraph::Digest digest;
  crypto_generichash(digest.data(), digest.size(), reinterpret_cast<const unsigned char*>(bytes.data()),
                     bytes.size(), key.data(), key.size());
  return digest;
}

}  // namespace

StateGraph::StateGraph(const Question& question)
    : horizon_(question.horizon),
      meeting_interval_((horizon_ - kOrigin) / kMeetingPlaces + Duration{1}),
      conditions_(question.plan, question.variation, *this),
      run_(question.plan, horizon_, std::span(&question.property, 1), conditions_, nullptr) {
  if (sodium_init() < 0) throw std::runtime_error("libsodium cannot start");
}

StateGraph::State StateGraph::Start() {
  Frame& first = frames_.emplace_back();
  Save(first.before);
  return RunOn(first, nullptr);
}

StateGraph::State StateGraph::Follow(std::size_t depth, Index option) {
  depth_ = depth + 1;
  if (frames_.size() == depth_) frames_.emplace_back();
  Frame& from = frames_[depth];
  from.option = option;
  script_ = from.taken;
  if (from.chooses) script_.push_back(option);
  Restore(from.before);
  frames_[depth_].before = from.before;
  return RunOn(frames_[depth_], &from);
}

// `next.before` holds the present simulation. `from` is given while that is still at the instant of `from`.
StateGraph::State StateGraph::RunOn(Frame& next, const Frame* from) {
  const Instant meeting = run_.Next() - (run_.Next() - kOrigin) % meeting_interval_ + meeting_interval_;
  for (; run_.Next() < horizon_; from = nullptr) {
    used_ = 0;
    open_options_ = 0;
    run_.Step();
    if (open_options_ > 0) {
      next.taken = script_;
      next.chooses = true;
      if (from != nullptr) {
        next.digest = Blake2b(std::as_bytes(std::span(script_)), from->digest);
      } else {
        Restore(next.before);
        next.digest = DigestOfPresent();
      }
      return {next.digest, open_options_};
    }
    script_.clear();
    if (monitor().violation()) return {.violated = true};
    const bool meets = run_.Next() >= meeting && run_.Next() < horizon_ && !conditions_.CanChoose();
    if (meets || conditions_.CanChoose()) Save(next.before);
    if (!meets) continue;
    next.taken.clear();
    next.chooses = false;
    return {next.digest = DigestOfPresent(), 1};
  }
  run_.FinishProperties();
  return {.violated = static_cast<bool>(monitor().violation())};
}

Index StateGraph::Choose(const Choice& choice) {
  if (used_ < script_.size()) return script_[used_++];
  if (open_options_ == 0) open_options_ = choice.options;
  return 0;
}

std::vector<Index> StateGraph::Path() const {
  std::vector<Index> path;
  for (std::size_t depth = 0; depth < depth_; ++depth) {
    if (frames_[depth].chooses) path.push_back(frames_[depth].option);
  }
  return path;
}

void StateGraph::Save(Bytes& bytes) {
  Archive archive = Archive::SavingTo(bytes);
  conditions_.Transfer(archive);
  run_.Transfer(archive);
}

void StateGraph::Restore(const Bytes& bytes) {
  Archive archive = Archive::RestoringFrom(bytes);
  conditions_.Transfer(archive);
  run_.Transfer(archive);
}

// Runs go on from what was saved, never from what is left after this.
StateGraph::Digest StateGraph::DigestOfPresent() {
  run_.ForgetThePast();
  Save(scratch_);
  return Blake2b(scratch_);
}

}  // namespace takt
