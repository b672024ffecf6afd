#include "node/link/link_turns.h"

#include <algorithm>

namespace takt {
namespace {

using AnswerKind = LinkAnswer::Kind;

constexpr Duration kLongestRetryInterval = std::chrono::milliseconds(100);
constexpr Duration kLongestPause = std::chrono::seconds(1);
constexpr Duration kLastDelivery = std::chrono::seconds(1);

}  // namespace

LinkTurns::LinkTurns(std::shared_ptr<LinkExchange> exchange, std::unique_ptr<DeviceLink> link)
    : exchange_(std::move(exchange)),
      link_(std::move(link)),
      state_(exchange_),
      ports_(exchange_->channels.size()) {}

template <typename Condition>
std::vector<Index> LinkTurns::Those(bool outputs, Condition condition) const {
  std::vector<Index> chosen;
  for (const Index channel : exchange_->served) {
    const bool asked = outputs ? state_.output(channel).number != 0 : !link_->only_listens();
    if (exchange_->channels[channel].output == outputs && asked && condition(channel))
      chosen.push_back(channel);
  }
  return chosen;
}

template <typename Call>
LinkAnswer LinkTurns::Ask(const Company& company, Call call) {
  company.hangs_from = LinkClock::now() + exchange_->pace.Patience(company.round);
  LinkAnswer answer;
  try {
    answer = call();
  } catch (const std::exception& error) {
    answer = {AnswerKind::kDown, error.what()};
  }
  company.hangs_from = LinkClock::time_point::max();
  if (answer.kind == AnswerKind::kDown) state_.FailAll(answer.problem);
  return answer;
}

bool LinkTurns::Take(bool readable, const Company& company) {
  const LinkClock::time_point now = LinkClock::now();
  if (exchange_->given_up) return Leave(company);
  const Duration poll = exchange_->pace.poll;
  const Duration others = company.round - usual();
  // Before the writes are taken, so that the last of them are among those.
  if (!closing_since_ && exchange_->closing) closing_since_ = now;
  const bool due = now >= next_poll_;
  const bool polls = due && !closing_since_;
  if (due) next_poll_ = std::max(next_poll_ + poll, now + poll / 2);
  state_.TakeWrites();
  if (due || readable) Ask(company, [this] { return link_->Listen(state_), LinkAnswer{}; });

  for (Port& port : ports_) port.had_turn = false;
  if (polls) {
    for (Request& request :
         link_->Group(Those(false, [this](Index input) { return !state_.failing(input); })))
      queue_.push_back(std::move(request));
  }
  QueueNewWrites();
  QueueRewrites(now);
  QueueRetries(polls, now);
  const Duration spent = RunQueue(company);

  if (std::ranges::none_of(exchange_->served, [this](Index channel) { return state_.failing(channel); }))
    unanswered_ = {};
  // The less of two turns, so that one stall does not pass for the device's pace.
  if (polls && queue_.empty()) usual_ = std::min(spent, std::exchange(last_spent_, spent).value_or(spent));
  const auto is_good_read = [this](const Request& request) {
    return !exchange_->channels[request[0]].output && !state_.failing(request[0]);
  };
  if (std::ranges::any_of(queue_, is_good_read)) next_poll_ = now;
  queue_.clear();
  singles_.clear();
  state_.Publish(others + usual_);
  if (!std::exchange(started_, true)) exchange_->started.release();
  return !MayLeave() || Leave(company);
}

bool LinkTurns::Leave(const Company& company) {
  Ask(company, [this] { return link_->Leave(exchange_->gives_way), LinkAnswer{}; });
  link_.reset();
  exchange_->ended.release();
  return false;
}

// They go ahead of all else, in the order of their instants and within one the safe values first. An output
// goes only once in a turn, or no input would be read, and then only a safe value may overtake it.
void LinkTurns::QueueNewWrites() {
  const auto is_new = [this](Index output) { return state_.Undelivered(output); };
  // Outputs that are written again all the time lose nothing by going along, and some devices take only a
  // whole block.
  const bool whole = exchange_->pace.rewrite != kAlways && exchange_->pace.rewrite <= exchange_->pace.poll;
  std::vector<Request> requests = link_->Group(
      Those(true, [&](Index output) { return !state_.failing(output) && (whole || is_new(output)); }));
  std::erase_if(requests, [&](const Request& request) { return std::ranges::none_of(request, is_new); });
  const auto is_urgent = [this](const Request& request) {
    return std::ranges::any_of(request, [this](Index output) { return IsUntriedSafeValue(output); });
  };
  std::ranges::stable_sort(requests, {}, [&](const Request& request) {
    std::uint64_t changed = 0;
    for (const Index output : request) changed = std::max(changed, state_.output(output).changed);
    return std::pair(changed, !is_urgent(request));
  });
  writes_.clear();
  bool waits = false;
  for (Request& request : requests) {
    const bool urgent = is_urgent(request);
    waits = waits || (!urgent && HadTurn(request));
    if (urgent || !waits) writes_.push_back(std::move(request));
  }
}

bool LinkTurns::HadTurn(const Request& request) const {
  return std::ranges::all_of(request, [this](Index output) { return ports_[output].had_turn; });
}

bool LinkTurns::IsUntriedSafeValue(Index output) const {
  const LinkExchange::Output& write = state_.output(output);
  return write.safe && ports_[output].tried_alone != write.number &&
         exchange_->deliveries[output].number != write.number;
}

bool LinkTurns::RewritesAtIntervals() const {
  return exchange_->pace.rewrite != kAlways && exchange_->pace.rewrite != kUnlimited && !closing_since_;
}

void LinkTurns::QueueRewrites(LinkClock::time_point now) {
  if (!RewritesAtIntervals()) return;
  const auto is_due = [&](Index output) {
    return !state_.failing(output) && !state_.Undelivered(output) &&
           now >= ports_[output].tried + exchange_->pace.rewrite;
  };
  for (Request& request : link_->Group(Those(true, is_due))) queue_.push_back(std::move(request));
}

// By turns together and one by one: one bad address must not hide the good ones, and a device may take only a
// whole block.
void LinkTurns::QueueRetries(bool polls, LinkClock::time_point now) {
  const auto untried = [this](Index output) { return state_.failing(output) && IsUntriedSafeValue(output); };
  for (const Index output : Those(true, untried)) queue_.push_back({output});
  // A retry can make the link call Resend, so retries without end would keep it from leaving.
  if (IsLate(now) || (now < paused_until_ && !closing_since_)) return;
  std::vector<Request> requests;
  for (const bool outputs : {true, false}) {
    if (outputs ? now < next_retry_ : !polls) continue;
    const auto failing = [&](bool alone) {
      return Those(outputs, [&](Index channel) {
        return state_.failing(channel) && ports_[channel].alone == alone && !untried(channel);
      });
    };
    for (const Index channel : failing(true)) requests.push_back({channel});
    for (Request& request : link_->Group(failing(false))) requests.push_back(std::move(request));
    if (outputs) next_retry_ = now + std::min(exchange_->pace.poll, kLongestRetryInterval);
  }
  std::ranges::stable_sort(requests, {}, [this](const Request& request) { return ports_[request[0]].tried; });
  queue_.insert(queue_.end(), requests.begin(), requests.end());
}

// Returns the time that the good requests took.
Duration LinkTurns::RunQueue(const Company& company) {
  Duration spent{};
  while (const std::optional<Request> request = NextRequest()) {
    if (!Run(*request, company, spent) || exchange_->given_up || (exchange_->closing && !closing_since_))
      break;
    if (state_.TakeWrites()) QueueNewWrites();
  }
  return spent;
}

std::optional<LinkTurns::Request> LinkTurns::NextRequest() {
  // A rewrite must neither repeat nor overtake a write of this turn.
  const auto is_outdated = [this](const Request& request) {
    const auto is_new = [this](Index output) { return state_.Undelivered(output); };
    return exchange_->channels[request[0]].output && !state_.failing(request[0]) &&
           (HadTurn(request) || std::ranges::any_of(request, is_new));
  };
  // Those of a refused group may have been asked for by themselves meanwhile.
  const auto is_done = [this](const Request& request) {
    return std::ranges::none_of(
        request, [this](Index output) { return state_.Undelivered(output) && !state_.failing(output); });
  };
  while (!writes_.empty() && is_done(writes_.front())) writes_.pop_front();
  while (!queue_.empty() && is_outdated(queue_.front())) queue_.pop_front();
  for (std::deque<Request>* requests : {&singles_, &writes_, &queue_}) {
    if (requests->empty()) continue;
    Request request = std::move(requests->front());
    requests->pop_front();
    return request;
  }
  return std::nullopt;
}

// Returns whether the device answered.
bool LinkTurns::Run(const Request& request, const Company& company, Duration& spent) {
  const bool outputs = exchange_->channels[request[0]].output;
  const LinkClock::time_point began = LinkClock::now();
  const LinkAnswer answer = Ask(company, [&] {
    return outputs ? link_->Deliver(request, state_.values(), state_) : link_->Fetch(request, state_);
  });
  const LinkClock::time_point ended = LinkClock::now();
  state_.CountRequest(answer.kind == AnswerKind::kGood, ended - began);
  for (const Index channel : request) {
    Port& port = ports_[channel];
    port.tried = began;
    port.had_turn = true;
    port.alone = answer.kind == AnswerKind::kSilent && request.size() > 1;
    if (outputs && answer.kind == AnswerKind::kGood) state_.Delivered(channel);
    if (request.size() == 1 || answer.kind == AnswerKind::kDown)
      port.tried_alone = state_.output(channel).number;
  }
  Blame(request, answer);
  if (answer.kind == AnswerKind::kGood || answer.kind == AnswerKind::kRefused) {
    spent += ended - began;
    return true;
  }
  if (answer.kind == AnswerKind::kSilent) unanswered_ = ended - began;
  if (company.any_works) paused_until_ = ended + std::min<Duration>(4 * (ended - began), kLongestPause);
  return false;
}

void LinkTurns::Blame(const Request& request, const LinkAnswer& answer) {
  if (answer.kind == AnswerKind::kGood || answer.kind == AnswerKind::kDown) return;
  if (answer.kind == AnswerKind::kRefused && request.size() > 1) {
    for (const Index channel : request) singles_.push_back({channel});
    return;
  }
  for (const Index channel : request) state_.Fail(channel, answer.problem);
}

bool LinkTurns::IsLate(LinkClock::time_point now) const {
  return closing_since_ && now >= *closing_since_ + kLastDelivery;
}

// Each safe value is tried at least once, however long the others take.
bool LinkTurns::MayLeave() const {
  if (!closing_since_) return false;
  const bool late = IsLate(LinkClock::now());
  return Those(true,
               [&](Index output) {
                 if (!late) return state_.Undelivered(output);
                 return state_.failing(output)
                            ? IsUntriedSafeValue(output)
                            : exchange_->deliveries[output].number != state_.output(output).number;
               })
      .empty();
}

LinkClock::time_point LinkTurns::NextTurn() const {
  if (exchange_->closing && !closing_since_) return {};
  LinkClock::time_point next = std::min(next_poll_, state_.NextEvent());
  for (const Index output : Those(true, [](Index /*output*/) { return true; })) {
    if (state_.failing(output) ? IsUntriedSafeValue(output) : state_.Undelivered(output)) return {};
    if (state_.failing(output)) {
      next = std::min(next, closing_since_ ? next_retry_ : std::max(next_retry_, paused_until_));
    } else if (RewritesAtIntervals()) {
      next = std::min(next, ports_[output].tried + exchange_->pace.rewrite);
    }
  }
  return next;
}

bool LinkTurns::any_works() const {
  const auto works = [this](Index channel) { return !state_.failing(channel); };
  return !Those(false, works).empty() || !Those(true, works).empty();
}

}  // namespace takt
