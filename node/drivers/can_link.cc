// The kernel cannot take a frame back, and a controller repeats it until somebody acknowledges it. So a frame
// is sent only when the one before it is through. Then no heap of old commands waits for a peer that returns,
// and no controller with several mailboxes can change their order.
#include "node/drivers/can_link.h"

#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <map>

namespace takt {
namespace {

constexpr Duration kCanReopenInterval = std::chrono::milliseconds(200);
// A frame can vanish without a word, as in a controller's one-shot mode, so it is not awaited for ever.
constexpr Duration kLongestCanSilence = std::chrono::seconds(1);
constexpr int kCanFramesAtOnce = 1024;

bool HasSameContent(const CanFrame& one, const CanFrame& other) {
  return one.id == other.id && one.length == other.length &&
         std::equal(one.data.begin(), one.data.begin() + one.length, other.data.begin());
}

class CanLink final : public DeviceLink {
 public:
  CanLink(const CanLayout& layout, LinkPace pace, std::function<std::unique_ptr<CanSocket>()> open)
      : layout_(layout), pace_(std::move(pace)), open_(std::move(open)), owed_(layout.sent.size()) {
    for (Index channel = 0; channel < layout_.channels.size(); ++channel) {
      if (layout_.channels[channel].output) continue;
      inputs_by_id_[layout_.places[channel].id].push_back(channel);
      inputs_.emplace_back();
    }
  }

  int descriptor() const override { return socket_ ? socket_->descriptor() : -1; }
  bool only_listens() const override { return true; }

  void Listen(LinkNews& news) override {
    if (!socket_ && LinkClock::now() < next_opening_) return;
    try {
      if (!socket_) Open(news);
      Drain(news);
      FailSilentInputs(news);
    } catch (const std::runtime_error& error) {
      Drop(error);
      news.FailAll(fault_);
    }
  }

  std::vector<std::vector<Index>> Group(std::span<const Index> channels) const override {
    std::map<CanId, std::vector<Index>> by_id;
    for (const Index channel : channels) by_id[layout_.places[channel].id].push_back(channel);
    std::vector<std::vector<Index>> groups;
    for (auto& [id, group] : by_id) groups.push_back(std::move(group));
    return groups;
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& news) override {
    std::vector<std::size_t> frames;
    for (std::size_t i = 0; i < layout_.sent.size(); ++i) {
      const SentCanFrame& frame = layout_.sent[i];
      if (std::ranges::find_first_of(frame.outputs, outputs) == frame.outputs.end()) continue;
      const auto empty = std::ranges::find_if(frame.outputs, [&](Index output) { return !values[output]; });
      if (empty != frame.outputs.end()) {
        return {
            LinkAnswer::Kind::kRefused,
            fmt::format("the frame {} also holds '{}', which has no value; write that too, or take it out "
                        "of `write`",
                        frame.start.id.ToString(), layout_.channels[*empty].name)};
      }
      owed_[i] = layout_.Build(frame, values);
      frames.push_back(i);
    }
    if (!socket_) return {LinkAnswer::Kind::kDown, fault_};
    try {
      for (const std::size_t i : frames) {
        LinkAnswer answer = Transmit(*owed_[i], news);
        if (answer.kind != LinkAnswer::Kind::kGood) return answer;
        owed_[i].reset();
      }
      return {};
    } catch (const std::runtime_error& error) {
      Drop(error);
      return {LinkAnswer::Kind::kDown, fault_};
    }
  }

  // The queue outlives the process. An old command that is stuck there must not be the last word, so the safe
  // values are put behind it. Its id goes first, since the queue is short.
  void Leave(bool gives_way) override {
    if (gives_way || !socket_) return;
    std::ranges::stable_partition(owed_, [this](const std::optional<CanFrame>& frame) {
      return frame && awaited_ && frame->id == awaited_->id;
    });
    for (const std::optional<CanFrame>& frame : owed_) {
      if (frame) socket_->Send(*frame);
    }
  }

 private:
  // What has come since an input's last frame.
  enum class Silence : std::uint8_t { kNothing, kShortFrames, kOtherSignals };
  struct Input {
    LinkClock::time_point heard;
    Silence silence = Silence::kNothing;
    std::optional<Silence> told{};
    std::size_t short_length = 0;
  };

  void Open(LinkNews& news) {
    socket_ = open_();
    for (Index input = 0; input < inputs_.size(); ++input) {
      inputs_[input] = {LinkClock::now()};
      if (!fault_.empty() && pace_.AgeLimit(input, {}) == kUnlimited)
        news.Fail(input, "the interface is back, and the channel's frame has not come since");
    }
  }

  void Drop(const std::runtime_error& error) {
    fault_ = error.what();
    socket_.reset();
    awaited_.reset();
    next_opening_ = LinkClock::now() + kCanReopenInterval;
  }

  void Drain(LinkNews& news) {
    for (int frames = 0; frames < kCanFramesAtOnce; ++frames) {
      const std::optional<CanSocket::Received> received = socket_->Receive();
      if (!received) return;
      if (!received->echo) {
        Unpack(*received, news);
      } else if (awaited_ && HasSameContent(*awaited_, received->frame)) {
        awaited_.reset();
        // The peer was away, and may have started again.
        if (std::exchange(unanswered_, false)) news.Resend();
      }
    }
  }

  void Unpack(const CanSocket::Received& received, LinkNews& news) {
    const auto found = inputs_by_id_.find(received.frame.id);
    if (found == inputs_by_id_.end()) return;
    for (const Index input : found->second) {
      const CanChannel& place = layout_.places[input];
      if (received.frame.length < place.length) {
        inputs_[input].silence = Silence::kShortFrames;
        inputs_[input].short_length = received.frame.length;
      } else if (place.Tell(received.frame, news, input, received.at)) {
        inputs_[input] = {received.at};
      } else {
        inputs_[input].silence = Silence::kOtherSignals;
      }
    }
  }

  void FailSilentInputs(LinkNews& news) {
    const LinkClock::time_point now = LinkClock::now();
    for (Index channel = 0; channel < inputs_.size(); ++channel) {
      Input& input = inputs_[channel];
      if (now - input.heard <= pace_.AgeLimit(channel, {}) || input.told == input.silence) continue;
      input.told = input.silence;
      news.Fail(channel, WhySilent(channel));
    }
  }

  std::string WhySilent(Index channel) const {
    const Input& input = inputs_[channel];
    const std::string id = layout_.places[channel].id.ToString();
    const std::string limit = FormatDuration(pace_.AgeLimit(channel, {}));
    if (input.silence == Silence::kShortFrames) {
      return fmt::format(
          "the frame {} has {} bytes, and {} are expected; check the sender, or set the channel's `length`",
          id, input.short_length, layout_.places[channel].length);
    }
    if (input.silence == Silence::kOtherSignals) {
      return fmt::format(
          "for {} the frame {} has come only with other multiplexed signals; check the sender, or raise "
          "`max_age`",
          limit, id);
    }
    return fmt::format("no frame {} has come for {}; check the sender and the bit rate, or raise `max_age`",
                       id, limit);
  }

  LinkAnswer Transmit(const CanFrame& frame, LinkNews& news) {
    if (awaited_) Drain(news);
    if (awaited_ && (LinkClock::now() < sent_at_ + kLongestCanSilence || socket_->HasBacklog()))
      return Unanswered();
    const CanSocket::Sent sent = socket_->Send(frame);
    if (sent == CanSocket::Sent::kQueueFull) return Unanswered();
    if (sent == CanSocket::Sent::kNoFd) {
      return {
          LinkAnswer::Kind::kRefused,
          fmt::format(
              "the frame {} is CAN FD, and the interface is not; bring it up with `fd on` and a `dbitrate`",
              frame.id.ToString())};
    }
    awaited_ = frame;
    sent_at_ = LinkClock::now();
    while (true) {
      // Taken before the socket is read, so that a stall of this thread does not pass for silence.
      const auto left =
          std::chrono::ceil<std::chrono::milliseconds>(sent_at_ + pace_.timeout - LinkClock::now());
      Drain(news);
      if (!awaited_) return {};
      if (left.count() <= 0) return Unanswered();
      pollfd readable{socket_->descriptor(), POLLIN, 0};
      ::poll(&readable, 1, static_cast<int>(left.count()));
    }
  }

  LinkAnswer Unanswered() {
    socket_->Check();
    unanswered_ = true;
    return {LinkAnswer::Kind::kSilent,
            "no device on the bus acknowledges a frame; check that one is switched on, and the bit rate, the "
            "wiring "
            "and the terminators"};
  }

  CanLayout layout_;
  LinkPace pace_;
  std::function<std::unique_ptr<CanSocket>()> open_;
  std::map<CanId, std::vector<Index>> inputs_by_id_;
  std::vector<Input> inputs_;  // the inputs are the first channels

  std::unique_ptr<CanSocket> socket_;
  std::string fault_;  // why the last socket was dropped
  LinkClock::time_point next_opening_;

  std::vector<std::optional<CanFrame>> owed_;  // by sent frame: its newest content, until that is through
  std::optional<CanFrame> awaited_;            // the last that was sent, until its echo
  LinkClock::time_point sent_at_;
  bool unanswered_ = false;
};

}  // namespace

std::unique_ptr<DeviceLink> MakeCanLink(const CanLayout& layout, const LinkPace& pace,
                                        std::function<std::unique_ptr<CanSocket>()> open) {
  return std::make_unique<CanLink>(layout, pace, std::move(open));
}

}  // namespace takt
