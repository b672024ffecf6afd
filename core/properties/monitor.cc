#include "core/properties/monitor.h"

#include <fmt/core.h>

#include <utility>

namespace takt {

using WatchedSource = Watched::Source;

Monitor::Monitor(const Plan& plan, const Property& property)
    : plan_(plan), property_(property), memory_(property.memory) {}

void Monitor::Pass(Instant now) {
  if (violation_ || waiting_since_ == kNever || !property_.within) return;
  const Instant due = waiting_since_ + *property_.within;
  if (due < now) violation_ = {Violation::Kind::kUnanswered, due, waiting_since_};
}

bool Monitor::Tells(const Event& event, const Watched& watched) const {
  if (const auto* published = std::get_if<event::Published>(&event)) {
    return watched.source == WatchedSource::kVariable && watched.subject == published->signal &&
           watched.detail == published->variable;
  }
  if (const auto* sampled = std::get_if<event::Sampled>(&event))
    return watched.source == WatchedSource::kChannel && watched.subject == sampled->channel;
  if (const auto* written = std::get_if<event::Written>(&event))
    return watched.source == WatchedSource::kChannel && watched.subject == written->channel &&
           written->first_word();
  if (const auto* effect = std::get_if<event::TookEffect>(&event))
    return watched.source >= WatchedSource::kFresh && watched.subject == effect->signal && effect->own;
  if (const auto* missed = std::get_if<event::Missed>(&event)) {
    const TaskPlan& task = plan_.tasks[missed->task];
    const ActorPlan& actor = plan_.actors[task.actor];
    if (watched.source == WatchedSource::kActorMissed)
      return plan_.actors[watched.subject].name == actor.name;
    // A replica never ends its transaction, so if all of them miss, a later member does.
    return watched.source == WatchedSource::kTransactionMissed && watched.subject == task.transaction &&
           actor.replicas.empty();
  }
  return false;
}

void Monitor::Observe(const Event& event) {
  if (violation_) return;
  for (const Watched& watched : property_.watched) {
    if (!Tells(event, watched)) continue;
    Value* slot = &memory_[watched.symbol.slot];
    const auto* effect = std::get_if<event::TookEffect>(&event);
    switch (watched.source) {
      case WatchedSource::kBirth:
      case WatchedSource::kAge:
        slot[watched.source == WatchedSource::kAge ? 1 : 0] = Value::Time(effect->stamp.birth);
        break;
      case WatchedSource::kUpdated:
        *slot = Value::Time(effect->stamp.updated);
        break;
      case WatchedSource::kStale:
        slot[1] = Value::Time(effect->at);
        break;
      default:
        *slot = std::visit(
            [](const auto& kind) {
              if constexpr (requires { kind.value; }) return kind.value;
              return Value::Bool(true);
            },
            event);
    }
  }
}

void Monitor::Set(const Watched& watched, std::optional<Value> value) {
  if (violation_) return;
  memory_[watched.symbol.slot] = value.value_or(Value{});
  unreadable_ = unreadable_ || !value;
}

void Monitor::Judge(Instant now) {
  // What is true only at an instant is false right after it, which is judged too.
  for (bool again = true; again && !violation_;) {
    if (const std::optional<Letter> letter = Evaluate(now)) Take(now, *letter);
    again = false;
    for (const Watched& watched : property_.watched) {
      if (violation_ || !watched.momentary()) continue;
      again = std::exchange(memory_[watched.symbol.slot], {}).boolean() || again;
    }
  }
}

std::optional<Letter> Monitor::Evaluate(Instant now) {
  memory_[Property::kNowSlot] = Value::Time(now);
  for (const Watched& watched : property_.watched) {
    Value* slot = &memory_[watched.symbol.slot];
    if (watched.source == WatchedSource::kAge) *slot = Value::Time(now - slot[1].instant());
    if (watched.source != WatchedSource::kStale) continue;
    const std::optional<Duration>& max_age = plan_.signals[watched.subject].max_age;
    *slot = Value::Bool(max_age && now >= slot[1].instant() + *max_age);
  }
  Letter letter = 0;
  for (std::size_t i = 0; i < property_.conditions.size(); ++i) {
    const Fault fault = unreadable_ ? Fault{} : property_.conditions[i].Run(memory_);
    if (fault || unreadable_) {
      violation_ = {Violation::Kind::kUnknowable, now, now, fault};
      return std::nullopt;
    }
    letter |= Letter{memory_[Property::kTruthSlot].boolean()} << i;
  }
  memory_[Property::kNowSlot] = {};
  return letter;
}

void Monitor::Take(Instant now, Letter letter) {
  const bool changed = !std::exchange(began_, true) || letter != letter_;
  letter_ = letter;
  const bool first = (letter & 1U) != 0;
  bool broken = false;
  switch (property_.kind) {
    case Property::Kind::kAlways:
    case Property::Kind::kNever:
      broken = first == (property_.kind == Property::Kind::kNever);
      break;
    case Property::Kind::kLeadsTo:
      premise_occurred_ = premise_occurred_ || first;
      if (first) waiting_since_ = std::min(waiting_since_, now);
      if ((letter & 2U) != 0) waiting_since_ = kNever;
      break;
    case Property::Kind::kLtl:
      if (changed) obligations_ = property_.formula.After(obligations_, letter);
      broken = obligations_.empty();
      break;
  }
  if (broken) violation_ = {Violation::Kind::kBroken, now};
}

void Monitor::Finish(Instant end) {
  Pass(end);
  if (violation_) return;
  const bool waits = waiting_since_ != kNever;
  answer_outstanding_ = answer_outstanding_ || (waits && property_.within);
  if (property_.kind == Property::Kind::kLtl ? !property_.formula.MetAtRest(obligations_, letter_)
                                             : waits && !property_.within)
    violation_ = {Violation::Kind::kOwedAtEnd, end, waiting_since_};
}

void Monitor::Restart() {
  violation_ = {};
  unreadable_ = began_ = false;
  waiting_since_ = kNever;
  obligations_ = Formula::Initial();
  for (const Watched& watched : property_.watched) {
    if (watched.momentary()) memory_[watched.symbol.slot] = {};
  }
}

std::string Monitor::DescribeViolation() const {
  const std::vector<std::string>& texts = property_.texts;
  const std::string since = violation_.since == kNever ? "" : FormatDuration(violation_.since - kOrigin);
  switch (violation_.kind) {
    case Violation::Kind::kUnknowable:
      return violation_.fault
                 ? fmt::format("its condition cannot be evaluated: {}", Describe(violation_.fault.kind))
                 : "a device that it names gives no value";
    case Violation::Kind::kUnanswered:
      return fmt::format("`{}` has not come within {} of `{}` at {}", texts[1],
                         FormatDuration(*property_.within), texts[0], since);
    case Violation::Kind::kOwedAtEnd:
      return property_.kind == Property::Kind::kLtl
                 ? "the run ends before what the formula waits for has come"
                 : fmt::format("the run ends, and `{}` has not come since `{}` at {}", texts[1], texts[0],
                               since);
    default:
      return property_.kind == Property::Kind::kLtl
                 ? "the formula can no longer hold"
                 : fmt::format("`{}` is {}", texts[0], property_.kind == Property::Kind::kNever);
  }
}

void Monitor::Transfer(Archive& archive) {
  archive(memory_, violation_, unreadable_, began_, letter_, waiting_since_, obligations_);
}

}  // namespace takt
