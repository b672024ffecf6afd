#include "core/iec61499/application.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

namespace takt::iec61499 {
namespace {

// What an event or a transition takes from the step budget, besides its code.
constexpr std::int64_t kStepsOfAnEvent = 8;

class Resource {
 public:
  Resource(const Application& application, std::span<Value> memory, Application::Observer* observer)
      : app_(application), memory_(memory), observer_(observer), budget_(application.budget) {}

  Fault Run(Instant at, Duration dt) {
    for (const Application::Outlet& outlet : app_.outlets) {
      if (!outlet.type) memory_[outlet.value] = Value::Bool(false);
    }
    const Instant horizon = BeginTimers(at, dt);
    for (Instant due = NextTimer(); due < at && !fault_; due = NextTimer()) {
      now_ = std::max(due, horizon);
      QueueTimers(now_ == at ? at - Duration{1} : now_);
      Drain();
    }
    now_ = at;
    TakeInlets();
    do {
      QueueTimers(at);
      Drain();
    } while (!fault_ && NextTimer() <= at);
    if (app_.alarm != kNoIndex) memory_[app_.alarm] = Value::Time(NextTimer());
    for (const Index slot : {app_.now, app_.birth, app_.updated, app_.holds}) memory_[slot] = {};
    return fault_;
  }

 private:
  struct Event {
    Index element;
    Index input;
    std::int64_t birth;
    std::int64_t updated;
  };

  void Fail(Fault fault, const Application::Element& element) {
    if (!fault_)
      fault_ = {fault.kind, element.standard || fault.where.line == 0 ? element.where : fault.where};
  }

  void Charge(std::int64_t steps, const Application::Element& element) {
    budget_ -= steps;
    if (budget_ < 0) Fail({FaultKind::kStepBudget}, element);
  }

  void Execute(const st::Program& program, const Application::Element& element) {
    if (const Fault fault = program.Run(memory_, budget_)) Fail(fault, element);
    Charge(program.Length(), element);
  }

  // Returns the earliest instant at which a timer may fire. After the clock has stepped back, timers keep the
  // time that they had left.
  Instant BeginTimers(Instant at, Duration dt) {
    if (app_.timers.empty()) return at;
    const Instant last = std::exchange(memory_[app_.last_run], Value::Time(at)).instant();
    if (last == kNever) return at;
    for (const Application::Timer& timer : app_.timers) {
      Value& due = memory_[timer.due];
      if (at < last && memory_[timer.armed].boolean()) due = Value::Time(due.instant() - (last - at));
    }
    return std::min(at, std::max(last, at - dt));
  }

  Instant NextTimer() const {
    Instant next = kNever;
    for (const Application::Timer& timer : app_.timers) {
      if (memory_[timer.armed].boolean()) next = std::min(next, memory_[timer.due].instant());
    }
    return next;
  }

  Event& Queued(std::size_t position) { return queue_[(head_ + position) % queue_.size()]; }

  bool Append(Terminal target, Instant birth, Instant updated) {
    if (size_ == queue_.size()) {
      Fail({FaultKind::kQueueFull}, app_.elements[target.instance]);
      return false;
    }
    Queued(size_++) = {target.instance, target.port, Nanos(birth), Nanos(updated)};
    return true;
  }

  // For events from timers and from outside, which are queued before any is handled.
  void Insert(Terminal target, Instant birth, Instant updated) {
    if (!Append(target, birth, updated)) return;
    const auto rank = [](const Event& event) {
      return std::tuple(event.updated, event.element, event.input);
    };
    for (std::size_t i = size_ - 1; i > 0 && rank(Queued(i)) < rank(Queued(i - 1)); --i)
      std::swap(Queued(i), Queued(i - 1));
  }

  void QueueTimers(Instant until) {
    for (const Application::Timer& timer : app_.timers) {
      if (!memory_[timer.armed].boolean() || memory_[timer.due].instant() > until) continue;
      Insert(timer.target, timer.born == kNoIndex ? now_ : memory_[timer.born].instant(), now_);
    }
  }

  // A count that has gone down comes from a producer that has started again.
  std::int64_t Firings(const Application::Inlet& inlet) {
    const std::int64_t count = std::max<std::int64_t>(memory_[inlet.count].integer(), 0);
    const std::int64_t seen = std::exchange(memory_[inlet.seen].bits, count);
    std::int64_t firings = count >= seen ? count - seen : count;
    if (firings > Application::kMostReplayed) {
      Value& lost = memory_[app_.lost];
      lost.bits += std::min(firings - 1, std::numeric_limits<std::int64_t>::max() - lost.bits);
      firings = 1;
    }
    return firings + (memory_[inlet.value].boolean() ? 1 : 0);
  }

  void TakeInlets() {
    const Application::Element& outside = app_.elements.front();
    for (std::size_t i = 0; i < app_.inlets.size(); ++i) {
      const Application::Inlet& inlet = app_.inlets[i];
      const Value value = memory_[inlet.value];
      // A port is wider than the unsigned or short type that it carries.
      if (inlet.type && st::Wrap(inlet.type->kind, static_cast<std::uint64_t>(value.bits)) != value.bits &&
          st::HasBits(inlet.type->kind)) {
        Fail({FaultKind::kOutOfRange}, outside);
      }
      for (const st::Program& delivery : outside.outputs[i].deliveries) Execute(delivery, outside);
      if (inlet.type) continue;
      const Instant updated = std::min(memory_[inlet.updated].instant(), now_);
      const Instant birth = std::min(memory_[inlet.birth].instant(), updated);
      for (std::int64_t left = Firings(inlet); left > 0; --left) {
        for (const Terminal& target : outside.outputs[i].targets) Insert(target, birth, updated);
      }
    }
  }

  void Drain() {
    memory_[app_.now] = Value::Time(now_);
    while (size_ > 0 && !fault_) {
      const Event event = Queued(0);
      head_ = (head_ + 1) % queue_.size();
      --size_;
      Handle(event);
    }
  }

  void Handle(const Event& event) {
    const Application::Element& element = app_.elements[event.element];
    memory_[app_.birth] = {event.birth};
    memory_[app_.updated] = {event.updated};
    Charge(kStepsOfAnEvent, element);
    for (const Application::Copy& copy : element.inputs[event.input].samples) {
      std::copy_n(&memory_[copy.from], copy.size, &memory_[copy.to]);
      Charge(copy.size, element);
    }
    if (element.states.empty()) return Fire(element, event.input);
    // The event can clear the first transition only. The chart then runs on until it rests.
    for (Index input = event.input; const Application::Transition* taken = Cleared(element, input);
         input = kNoIndex) {
      memory_[element.state] = Value::Integer(taken->to);
      Charge(kStepsOfAnEvent, element);
      for (const Application::Action& action : element.states[taken->to].actions) {
        Execute(action.algorithm, element);
        if (action.output != kNoIndex && !fault_) Fire(element, action.output);
      }
    }
  }

  const Application::Transition* Cleared(const Application::Element& element, Index input) {
    for (const Application::Transition& transition :
         element.states[static_cast<std::size_t>(memory_[element.state].integer())].transitions) {
      if (transition.event != kNoIndex && transition.event != input) continue;
      memory_[app_.holds] = Value::Bool(true);
      Execute(transition.guard, element);
      if (fault_) break;
      if (memory_[app_.holds].boolean()) return &transition;
    }
    return nullptr;
  }

  void Fire(const Application::Element& element, Index number) {
    const Application::EventOutput& output = element.outputs[number];
    for (const st::Program& delivery : output.deliveries) Execute(delivery, element);
    const Instant birth = memory_[app_.birth].instant();
    for (const Terminal& target : output.targets) Append(target, birth, now_);
    if (output.outlet == kNoIndex) return;
    const Application::Outlet& outlet = app_.outlets[output.outlet];
    memory_[outlet.value] = Value::Bool(true);
    ++memory_[outlet.count].bits;
    memory_[outlet.birth] = Value::Time(birth);
    memory_[outlet.updated] = Value::Time(now_);
    if (observer_ != nullptr) observer_->Fired(outlet);
  }

  const Application& app_;
  std::span<Value> memory_;
  Application::Observer* observer_;
  std::int64_t budget_;
  Instant now_;
  Fault fault_;
  // Empty between runs, so it is no part of the state.
  std::array<Event, Application::kQueueCapacity> queue_;
  std::size_t head_ = 0;
  std::size_t size_ = 0;
};

}  // namespace

Fault Application::Run(std::span<Value> memory, Instant at, Duration dt, Observer* observer) const noexcept {
  return Resource(*this, memory, observer).Run(at, dt);
}

}  // namespace takt::iec61499
