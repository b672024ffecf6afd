#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <vector>

#include "node/link/link_state.h"

namespace takt {

// Decides which requests a link makes, and when. Channels that fail are asked for apart from the others, and
// seldom if that takes long, so that they harm no other.
class LinkTurns {
 public:
  // What all links of one thread have in common.
  struct Company {
    std::atomic<LinkClock::time_point>& hangs_from;  // set during each call of a link
    Duration round;
    bool any_works;
  };

  LinkTurns(std::shared_ptr<LinkExchange> exchange, std::unique_ptr<DeviceLink> link);

  // Does what is due, but ends at the first request that gets no answer. False once the link is closed.
  bool Take(bool readable, const Company& company);
  LinkClock::time_point NextTurn() const;
  int descriptor() const { return link_->descriptor(); }
  // How long its requests usually take in a turn, with the wait for one that goes unanswered.
  Duration usual() const { return usual_ + unanswered_; }
  bool any_works() const;

 private:
  using Request = std::vector<Index>;
  struct Port {
    bool alone = false;             // it failed in a group, and has not been tried by itself since
    bool had_turn = false;          // it was asked for in this turn
    std::uint64_t tried_alone = 0;  // the number of that write
    LinkClock::time_point tried;
  };

  template <typename Condition>
  std::vector<Index> Those(bool outputs, Condition condition) const;
  void QueueNewWrites();
  void QueueRewrites(LinkClock::time_point now);
  void QueueRetries(bool polls, LinkClock::time_point now);
  bool IsUntriedSafeValue(Index output) const;
  bool RewritesAtIntervals() const;
  bool HadTurn(const Request& request) const;
  std::optional<Request> NextRequest();
  Duration RunQueue(const Company& company);
  bool Run(const Request& request, const Company& company, Duration& spent);
  void Blame(const Request& request, const LinkAnswer& answer);
  template <typename Call>
  LinkAnswer Ask(const Company& company, Call call);
  bool IsLate(LinkClock::time_point now) const;
  bool MayLeave() const;
  // Returns false, for Take.
  bool Leave(const Company& company);

  std::shared_ptr<LinkExchange> exchange_;
  std::unique_ptr<DeviceLink> link_;
  LinkState state_;
  std::vector<Port> ports_;
  // The requests of a turn, by urgency.
  std::deque<Request> singles_;  // of a group that was refused
  std::deque<Request> writes_;
  std::deque<Request> queue_;
  LinkClock::time_point next_poll_;
  LinkClock::time_point next_retry_;    // of outputs
  LinkClock::time_point paused_until_;  // for all that fails
  std::optional<LinkClock::time_point> closing_since_;
  std::optional<Duration> last_spent_;
  Duration usual_{};       // of the good requests
  Duration unanswered_{};  // of the last silent one, while a channel fails
  bool started_ = false;
};

}  // namespace takt
