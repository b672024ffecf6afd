#pragma once

#include <array>
#include <bitset>
#include <memory>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/kernel/stimulus.h"
#include "core/wire/bus_key.h"
#include "core/wire/frame.h"
#include "core/wire/peer_watch.h"
#include "core/wire/refusal.h"

namespace takt {

// Checks datagrams, and finds in them what one node reads. Read never allocates, whatever it is given. One
// thread calls it; any may call the const members.
class FrameDecoder {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void Take(const Stimulus& stimulus) noexcept = 0;
    // Only the first of each kind, for each sender and signal that the plan knows.
    virtual void Refused(const Refusal& refusal) noexcept = 0;
  };

  // Frames of `node` with this `incarnation` are its own, and are ignored. A decoder for another version of
  // the system file shares the counts and the knowledge of the senders with the one `before` it, so one
  // thread reads with both.
  FrameDecoder(const Plan& plan, Index node, Duration origin, std::uint64_t incarnation,
               const FrameDecoder* before = nullptr);

  // Before the first Read. With any keys, a frame is used only if one of them sealed it, and only once.
  void RequireKeys(std::vector<BusKey> keys, Instant now);
  void ClockStepped(Duration by) noexcept { shared_->stepped.Add(by); }

  // `source`: the IPv4 address that it came from.
  void Read(std::string_view datagram, Instant arrived, Listener& listener,
            std::uint32_t source = 0) noexcept;

  std::array<std::uint64_t, kDropReasonNames.size()> Dropped() const;
  // The senders that the node reads something from, and its own name while another process claims that.
  std::vector<PeerStatus> Peers(Instant now) const;
  // The sender keys of all others, whose frames need not be delivered.
  std::vector<std::uint32_t> UnreadSenders() const;

 private:
  using Reported = std::bitset<Refusal::kKinds>;

  // By the decoders of all versions.
  struct Shared {
    std::array<Readout<std::uint64_t>, kDropReasonNames.size()> dropped;
    std::vector<BusKey> keys;
    Instant listening_since;
    Readout<Duration> stepped;
    Readout<Instant> namesake_heard{kLongAgo};  // steady, as in PeerWatch
  };
  struct Sender {
    std::shared_ptr<PeerWatch> watch;
    std::optional<Duration> patience;
    bool needed = false;
    bool sends_notes = false;  // which the node can do without
    Reported reported;
  };
  struct WantedSignal {
    Index signal = 0;
    std::vector<Index> senders;
    Duration longest_hold{};   // from its sending until it takes effect
    std::vector<Index> reals;  // which variables they are
    std::vector<Index> integers;
    Reported reported;
  };
  // The datagram that is being read.
  struct Arrival {
    FrameHeader header;
    Index sender = 0;
    Instant at;
    Listener& listener;
  };

  void Want(Index signal);
  bool Admit(std::string_view datagram, Arrival& arrival);
  bool Hear(const Arrival& arrival, std::uint32_t source);
  void ReadSignal(std::string_view message, const Arrival& arrival);
  std::optional<Refusal::Kind> DecodeSignal(std::string_view message, const WantedSignal& wanted,
                                            SignalStamp& stamp);
  void ReadAnnouncement(std::string_view message, const Arrival& arrival);
  void Refuse(const Arrival& arrival, Reported& reported, Refusal::Kind kind, std::string_view subject = {},
              std::int64_t number = 0);

  const Plan& plan_;
  Index node_;
  Duration origin_;
  std::uint64_t incarnation_;
  std::vector<Sender> senders_;  // the nodes, and then the sync master
  std::unordered_map<std::string_view, Index> sender_by_name_;
  std::unordered_map<std::string_view, WantedSignal> signals_;
  std::unordered_map<std::string_view, Index> transactions_;
  std::vector<Value> values_;  // scratch
  Reported reported_;          // of unknown senders
  std::shared_ptr<Shared> shared_;
};

}  // namespace takt
