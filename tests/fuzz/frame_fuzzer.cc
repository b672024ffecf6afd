// Feeds datagrams to a node's frame decoder, and what that accepts to its kernel. The labels of the first two
// parts of an input choose an example and one of its nodes. Each other part is a datagram, which arrives as
// many milliseconds after the one before as its label says.
#include <cstdlib>

#include "core/kernel/announcer.h"
#include "core/kernel/kernel.h"
#include "core/wire/frame_decoder.h"
#include "takt/v1/bus.pb.h"
#include "tests/fuzz/examples.h"
#include "tests/fuzz/parts.h"

namespace takt::fuzz {
namespace {

// Its devices read zero and its bodies take no time. It aborts if a write is not a value of its type, or is
// for an instant that the channel has left behind.
class ListeningNode final : private Host, private FrameDecoder::Listener {
 public:
  ListeningNode(const Plan& plan, Index node)
      : plan_(plan),
        decoder_(plan, node, Duration::zero(), /*incarnation=*/1),
        kernel_(plan, node, *this),
        written_(plan.channels.size(), kLongAgo) {
    Take(stimulus::Start{});
  }

  void Wait(Duration time) {
    const Instant until = now_ + time;
    while (kernel_.NextTick() < until) {
      now_ = std::max(now_, kernel_.NextTick());
      Take(stimulus::Tick{});
    }
    now_ = until;
  }

  void Receive(std::string_view bytes) {
    const std::vector<char> datagram(bytes.begin(), bytes.end());  // ASan sees a read of one byte more
    decoder_.Read({datagram.data(), datagram.size()}, now_, *this);
    decoder_.Peers(now_);
  }

 private:
  void Take(const Stimulus& stimulus) noexcept override {
    kernel_.Tell(now_, stimulus);
    while (!dispatched_.empty()) {
      const Index task = dispatched_.back();
      dispatched_.pop_back();
      kernel_.RunBody(task);
      kernel_.Tell(now_, stimulus::BodyEnded{task, now_, now_});
    }
  }
  void Refused(const Refusal& refusal) noexcept override { refusal.Describe("a host"); }

  Instant Reach(Instant at) noexcept override { return at; }
  ReadAnswer Read(Index /*channel*/, Instant /*at*/) noexcept override { return {Value{}}; }
  WriteAnswer Write(Index channel, Instant at, Value value) noexcept override {
    if (!Holds(plan_.channels[channel].type, value) || at < written_[channel] || at > now_) std::abort();
    written_[channel] = at;
    return WriteAnswer::kTaken;
  }
  bool Flush(Index /*device*/, Instant /*at*/) noexcept override { return true; }
  void Dispatch(Index task) noexcept override { dispatched_.push_back(task); }
  void Send(Index /*signal*/, const SignalStamp& /*stamp*/,
            std::span<const Value> /*values*/) noexcept override {}
  void Report(const Event& /*event*/) noexcept override {}

  const Plan& plan_;
  FrameDecoder decoder_;
  Kernel kernel_;
  Instant now_ = kOrigin - 2 * Announcer::kLead;
  std::vector<Index> dispatched_;
  std::vector<Instant> written_;  // by channel
};

void ReceiveAll(const std::vector<Part>& parts) {
  static const std::vector<std::shared_ptr<const Plan>> examples = LoadExamples();
  if (parts.size() < 2) return;
  const Plan& plan = *examples[parts[0].label % examples.size()];
  ListeningNode node(plan, static_cast<Index>(parts[1].label % plan.nodes.size()));
  Duration left = std::chrono::milliseconds(1500);  // which outlasts the default holdover
  for (const Part& part : std::span(parts).subspan(2)) {
    const Duration wait = std::min<Duration>(left, std::chrono::milliseconds(part.label));
    left -= wait;
    node.Wait(wait);
    node.Receive(part.bytes);
  }
  node.Wait(std::chrono::milliseconds(30));
}

}  // namespace
}  // namespace takt::fuzz

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t most,
                                               unsigned seed) {
  return takt::fuzz::MutateParts(data, size, most, seed, [](std::size_t /*place*/) -> const auto& {
    return takt::v1::Frame::default_instance();
  });
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  takt::fuzz::ReceiveAll(takt::fuzz::SplitParts({reinterpret_cast<const char*>(data), size}));
  return 0;
}
