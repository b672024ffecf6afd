#pragma once

#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/archive.h"
#include "core/wire/frame_content.h"
#include "sim/conditions.h"

namespace takt {

// The simulated network: the datagrams in flight, in order of arrival. Its instants are true time.
class VirtualBus {
 public:
  // It has either the bytes, or the part of the content that its receiver uses.
  struct Datagram {
    Index to = 0;
    FrameContent content;
    std::string bytes;
  };

  VirtualBus(const Plan& plan, Conditions& conditions);

  // To the nodes that use some of it. The senders are the nodes, and then the sync masters.
  void Carry(Index sender, const FrameContent& content, std::size_t copies, Instant leaves);
  // To all other nodes.
  void Carry(Index sender, std::string_view bytes, Instant sent, std::size_t copies, Instant leaves);
  // What leaves from now on does not get there.
  void Cut(Index sender, Index to) { cuts_.insert({sender, to}); }
  void Mend() { cuts_.clear(); }

  Instant NextArrival() const { return flights_.empty() ? kNever : flights_.front().arrives; }
  // Valid until the next call of this.
  const Datagram& TakeFirst();

  void Transfer(Archive& archive);

 private:
  struct Flight {
    Instant arrives;
    std::uint64_t order;
    Index datagram;

    friend auto operator<=>(const Flight&, const Flight&) = default;
  };

  FrameContent& PartFor(Index to);
  Fate FateOn(Index sender, Index to, std::span<const Index> signals, Instant sent, std::size_t copies);
  Datagram& Launch(Index to, Instant arrives);

  Conditions& conditions_;
  std::vector<std::vector<Index>> signal_nodes_;
  std::vector<std::vector<Index>> transaction_nodes_;
  std::set<std::pair<Index, Index>> cuts_;
  std::vector<Flight> flights_;  // a heap
  std::vector<std::unique_ptr<Datagram>> datagrams_;
  std::vector<Index> unused_;  // in `datagrams_`
  Index taken_ = kNoIndex;     // likewise, and still in use
  std::uint64_t carried_ = 0;
  std::uint64_t launched_ = 0;
  // Of the datagram that is being carried.
  std::vector<Index> receivers_;
  std::vector<FrameContent> parts_;  // by node
  std::vector<Index> signals_;
};

}  // namespace takt
