#include "core/wire/frame_decoder.h"

#include <algorithm>

#include "core/wire/frame_seal.h"
#include "core/wire/wanted.h"

namespace takt {
namespace {

// Within these bounds the kernel's sums and differences of instants cannot overflow. The upper one is in
// 2100.
constexpr Instant kEarliestOnWire = kLongAgo;
constexpr Instant kLatestOnWire = AtNanos(4'102'444'800'000'000'000);
constexpr std::int64_t kHighestInstance = std::int64_t{1} << 62;
// How far a stamp may be ahead of what its sender's clock and deadline allow.
constexpr Duration kStampSlack = std::chrono::milliseconds(10);
constexpr Duration kLongestSchedule = std::chrono::days(366);

bool OnWireBy(Instant instant, Instant latest) { return instant >= kEarliestOnWire && instant <= latest; }

// The newest value wins, so one from the far future would shut out all that follow it.
bool IsPlausible(const SignalStamp& stamp, Instant sent, Duration longest_hold) {
  return stamp.instance >= 0 && stamp.instance <= kHighestInstance &&
         OnWireBy(stamp.released, sent + kStampSlack) && OnWireBy(stamp.updated, sent + kStampSlack) &&
         OnWireBy(stamp.birth, sent + kLongestSchedule) &&
         (stamp.immediate() || (stamp.effect >= stamp.released && stamp.effect <= sent + longest_hold));
}

// Encoders write fields in order, so this seldom reads more than one.
std::string_view NameIn(std::string_view message) {
  wire::Reader reader(message);
  for (wire::Field field; reader.Next(field);) {
    if (field.tag == wire::signal::kName) return field.bytes;
  }
  return {};
}

// Puts the elements of one repeated field in their variables' places.
class ValueFiller {
 public:
  ValueFiller(const std::vector<Index>& places, std::vector<Value>& values, bool reals)
      : places_(places), values_(values), reals_(reals) {}

  void Take(std::uint64_t number) {
    if (count_ < places_.size()) {
      values_[places_[count_]].bits = reals_ ? static_cast<std::int64_t>(number) : wire::UnZigZag(number);
    }
    ++count_;
  }
  void TakePacked(std::string_view bytes) {
    wire::Reader packed(bytes);
    while (!packed.empty()) Take(reals_ ? packed.Fixed(8) : packed.Varint());
    ok_ = ok_ && packed.ok();
  }
  bool complete() const { return ok_ && count_ == places_.size(); }

 private:
  const std::vector<Index>& places_;
  std::vector<Value>& values_;
  bool reals_;
  std::size_t count_ = 0;
  bool ok_ = true;
};

}  // namespace

FrameDecoder::FrameDecoder(const Plan& plan, Index node, Duration origin, std::uint64_t incarnation,
                           const FrameDecoder* before)
    : plan_(plan),
      node_(node),
      origin_(origin),
      incarnation_(incarnation),
      shared_(before != nullptr ? before->shared_ : std::make_shared<Shared>()) {
  for (Index sender = 0; sender <= plan.nodes.size(); ++sender) {
    const std::string_view name = sender < plan.nodes.size() ? plan.nodes[sender].name : kSyncMasterName;
    const bool known = before != nullptr && before->sender_by_name_.contains(name);
    senders_.push_back({known ? before->senders_[before->sender_by_name_.at(name)].watch
                              : std::make_shared<PeerWatch>(std::string(name), 2 * plan.clock.max_offset)});
    if (sender < plan.nodes.size() && sender != node)
      senders_.back().patience = RestartPatience(plan, sender);
    sender_by_name_[name] = sender;
  }
  const Wanted wanted = WantedBy(plan, node);
  for (const Index signal : wanted.signals) Want(signal);
  for (const Index transaction : wanted.transactions)
    transactions_[plan.transactions[transaction].name] = transaction;
  senders_.back().needed = !transactions_.empty();
  senders_[node].needed = false;
}

void FrameDecoder::Want(Index signal) {
  const SignalPlan& plan = plan_.signals[signal];
  WantedSignal& wanted = signals_[plan.name] = {signal};
  for (const Index task : plan.producers) {
    wanted.senders.push_back(plan_.NodeOf(task));
    senders_[plan_.NodeOf(task)].needed = true;
    const Duration hold = plan.scheduled ? kLongestSchedule : plan_.tasks[task].deadline.value_or(Duration{});
    wanted.longest_hold = std::max(wanted.longest_hold, hold + kStampSlack);
  }
  if (plan.note) {
    wanted.senders = plan.note->senders;
    wanted.longest_hold = plan.note->longest_hold + kStampSlack;
    for (const Index sender : wanted.senders)
      (plan.readers.empty() ? senders_[sender].sends_notes : senders_[sender].needed) = true;
  }
  for (Index i = 0; i < plan.variables.size(); ++i) {
    (IsReal(plan.variables[i].type) ? wanted.reals : wanted.integers).push_back(i);
  }
  values_.resize(std::max(values_.size(), plan.variables.size()));
}

void FrameDecoder::RequireKeys(std::vector<BusKey> keys, Instant now) {
  shared_->keys = std::move(keys);
  shared_->listening_since = now;
}

void FrameDecoder::Read(std::string_view datagram, Instant arrived, Listener& listener,
                        std::uint32_t source) noexcept {
  const std::optional<FrameHeader> header = DecodeHeader(datagram);
  Arrival arrival{header.value_or(FrameHeader{}), 0, arrived, listener};
  if (!header) {
    Refuse(arrival, reported_, Refusal::Kind::kNotAFrame);
    return;
  }
  if (!Admit(datagram, arrival) || !Hear(arrival, source)) return;
  wire::Reader reader(datagram);
  for (wire::Field field; reader.Next(field);) {
    if (field.tag == wire::frame::kSignal) ReadSignal(field.bytes, arrival);
    if (field.tag == wire::frame::kAnnouncement) ReadAnnouncement(field.bytes, arrival);
  }
}

bool FrameDecoder::Admit(std::string_view datagram, Arrival& arrival) {
  using Kind = Refusal::Kind;
  const FrameHeader& header = arrival.header;
  const auto known = sender_by_name_.find(header.sender);
  Reported& reported = known == sender_by_name_.end() ? reported_ : senders_[known->second].reported;
  if (header.version != kFrameVersion) {
    Refuse(arrival, reported, Kind::kVersion, {}, header.version);
  } else if (header.system != plan_.name) {
    Refuse(arrival, reported_, Kind::kSystem, header.system);
  } else if (!shared_->keys.empty() && !IsSealed(datagram, shared_->keys)) {
    Refuse(arrival, reported, Kind::kUnauthenticated);
  } else if (header.origin != origin_) {
    Refuse(arrival, reported, Kind::kOrigin, {}, header.origin.count());
  } else if (known == sender_by_name_.end()) {
    Refuse(arrival, reported, Kind::kStranger);
  } else if (!OnWireBy(header.sent, kLatestOnWire)) {
    Refuse(arrival, reported, Kind::kBadTime, "a frame");
  } else {
    arrival.sender = known->second;
    return arrival.sender != node_ || header.incarnation != incarnation_;
  }
  return false;
}

bool FrameDecoder::Hear(const Arrival& arrival, std::uint32_t source) {
  Sender& sender = senders_[arrival.sender];
  const PeerWatch::Hearing hearing{
      arrival.at,
      shared_->stepped.get(),
      source,
      !shared_->keys.empty(),
      plan_.unsynchronised ? std::nullopt : std::optional(shared_->listening_since),
      sender.patience};
  switch (sender.watch->Hear(arrival.header, hearing)) {
    case PeerWatch::Verdict::kUse:
      if (arrival.sender != node_) return true;
      shared_->namesake_heard.Set(arrival.at - hearing.stepped);
      Refuse(arrival, sender.reported, Refusal::Kind::kNamesake);
      break;
    case PeerWatch::Verdict::kSkip:
      break;
    case PeerWatch::Verdict::kReplayed:
      Refuse(arrival, sender.reported, Refusal::Kind::kReplayed, {},
             (arrival.at - arrival.header.sent) / std::chrono::milliseconds(1));
      break;
    case PeerWatch::Verdict::kNamesake:
      Refuse(arrival, sender.reported, Refusal::Kind::kRival);
      break;
  }
  return false;
}

void FrameDecoder::ReadSignal(std::string_view message, const Arrival& arrival) {
  const std::string_view name = NameIn(message);
  if (name.empty()) Refuse(arrival, reported_, Refusal::Kind::kNotAFrame);
  const auto found = signals_.find(name);
  if (found == signals_.end()) return;
  WantedSignal& wanted = found->second;
  SignalStamp stamp;
  std::optional<Refusal::Kind> fault = DecodeSignal(message, wanted, stamp);
  if (std::ranges::find(wanted.senders, arrival.sender) == wanted.senders.end()) {
    fault = Refusal::Kind::kNotTheProducer;
  } else if (!fault && !IsPlausible(stamp, arrival.header.sent, wanted.longest_hold)) {
    fault = Refusal::Kind::kBadTime;
  }
  if (fault) {
    Refuse(arrival, wanted.reported, *fault, name);
    return;
  }
  const std::span<const Value> values(values_.data(), wanted.reals.size() + wanted.integers.size());
  arrival.listener.Take(stimulus::Signal{wanted.signal, stamp, arrival.header.sent, arrival.at, values});
}

std::optional<Refusal::Kind> FrameDecoder::DecodeSignal(std::string_view message, const WantedSignal& wanted,
                                                        SignalStamp& stamp) {
  const SignalPlan& plan = plan_.signals[wanted.signal];
  ValueFiller reals(wanted.reals, values_, true);
  ValueFiller integers(wanted.integers, values_, false);
  std::uint64_t shape = 0;
  wire::Reader reader(message);
  for (wire::Field field; reader.Next(field);) {
    const std::int64_t number = wire::UnZigZag(field.number);
    switch (field.tag) {
      case wire::signal::kName:
        if (field.bytes != plan.name) return Refusal::Kind::kNotAFrame;
        break;
      case wire::signal::kShape:
        shape = field.number;
        break;
      case wire::signal::kInstance:
        stamp.instance = number;
        break;
      case wire::signal::kReleased:
        stamp.released = AtNanos(number);
        break;
      case wire::signal::kBirth:
        stamp.birth = AtNanos(number);
        break;
      case wire::signal::kUpdated:
        stamp.updated = AtNanos(number);
        break;
      case wire::signal::kEffect:
        stamp.effect = AtNanos(number);
        if (stamp.immediate()) return Refusal::Kind::kBadTime;
        break;
      case wire::signal::kRanOn:
        stamp.ran_on = static_cast<std::uint32_t>(field.number);
        break;
      case wire::signal::kReals:
        reals.TakePacked(field.bytes);
        break;
      case wire::signal::kOneReal:
        reals.Take(field.number);
        break;
      case wire::signal::kIntegers:
        integers.TakePacked(field.bytes);
        break;
      case wire::signal::kOneInteger:
        integers.Take(field.number);
        break;
      default:
        break;
    }
  }
  if (!reader.ok()) return Refusal::Kind::kNotAFrame;
  if (shape != plan.shape) return Refusal::Kind::kShape;
  if (!reals.complete() || !integers.complete()) return Refusal::Kind::kBadValue;
  for (std::size_t i = 0; i < plan.variables.size(); ++i) {
    if (!Holds(plan.variables[i].type, values_[i])) return Refusal::Kind::kBadValue;
  }
  return std::nullopt;
}

void FrameDecoder::ReadAnnouncement(std::string_view message, const Arrival& arrival) {
  std::string_view name;
  Announcement announcement{.count = 0};
  wire::Reader reader(message);
  for (wire::Field field; reader.Next(field);) {
    if (field.tag == wire::announcement::kTransaction) name = field.bytes;
    if (field.tag == wire::announcement::kInstance) announcement.instance = wire::UnZigZag(field.number);
    if (field.tag == wire::announcement::kStart) announcement.start = AtNanos(wire::UnZigZag(field.number));
    if (field.tag == wire::announcement::kCount) announcement.count = static_cast<Index>(field.number);
  }
  if (!reader.ok()) {
    Refuse(arrival, reported_, Refusal::Kind::kNotAFrame);
    return;
  }
  const auto found = transactions_.find(name);
  if (found == transactions_.end()) return;
  announcement.transaction = found->second;
  const TransactionPlan& plan = plan_.transactions[found->second];
  // Before the origin a master announces the first instance, however far off that is.
  const Instant latest = std::max(arrival.header.sent, kOrigin + plan.offset) + plan.period + kStampSlack;
  Reported& reported = senders_[arrival.sender].reported;
  if (arrival.sender != plan_.nodes.size()) {
    Refuse(arrival, reported, Refusal::Kind::kNotTheProducer, name);
  } else if (announcement.count == 0 || announcement.instance < 0 || !OnWireBy(announcement.start, latest) ||
             (announcement.start - kOrigin - plan.offset) % plan.period != Duration::zero() ||
             (announcement.start - kOrigin - plan.offset) / plan.period != announcement.instance) {
    Refuse(arrival, reported, Refusal::Kind::kBadTime, name);
  } else {
    arrival.listener.Take(stimulus::Sync{announcement, arrival.header.sent, arrival.at});
  }
}

void FrameDecoder::Refuse(const Arrival& arrival, Reported& reported, Refusal::Kind kind,
                          std::string_view subject, std::int64_t number) {
  const Refusal refusal{kind, ForeignText(arrival.header.sender), ForeignText(subject), number};
  shared_->dropped[static_cast<std::size_t>(refusal.reason())].Add(1);
  if (reported[static_cast<std::size_t>(kind)]) return;
  reported[static_cast<std::size_t>(kind)] = true;
  arrival.listener.Refused(refusal);
}

std::array<std::uint64_t, kDropReasonNames.size()> FrameDecoder::Dropped() const {
  std::array<std::uint64_t, kDropReasonNames.size()> counts{};
  std::ranges::transform(shared_->dropped, counts.begin(), &Readout<std::uint64_t>::get);
  return counts;
}

std::vector<PeerStatus> FrameDecoder::Peers(Instant now) const {
  const Instant steady = now - shared_->stepped.get();
  std::vector<PeerStatus> peers;
  for (const Sender& sender : senders_) {
    if (sender.needed) peers.push_back(sender.watch->Status(steady));
  }
  if (shared_->namesake_heard.get() > steady - PeerWatch::kGone) {
    peers.push_back(senders_[node_].watch->Status(steady));
    peers.back().contested = true;
  }
  return peers;
}

std::vector<std::uint32_t> FrameDecoder::UnreadSenders() const {
  std::vector<std::uint32_t> unread;
  std::vector<std::uint32_t> read;
  for (Index i = 0; i < senders_.size(); ++i) {
    // Frames in the node's own name come through, so that it notices a namesake.
    (senders_[i].needed || senders_[i].sends_notes || i == node_ ? read : unread)
        .push_back(SenderKey(plan_.name, origin_, senders_[i].watch->name()));
  }
  std::erase_if(unread, [&read](std::uint32_t key) { return std::ranges::find(read, key) != read.end(); });
  return unread;
}

}  // namespace takt
