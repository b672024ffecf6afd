#include "core/devices/st_plant.h"

#include <algorithm>
#include <array>
#include <utility>

namespace takt {
namespace {

// Rounds of events that set each other off at one instant.
constexpr int kMostEventRounds = 100;
// A longer gap is a clock step, through which the plant stands still.
constexpr std::int64_t kMostStepsAtOnce = 10'000'000;
constexpr std::int64_t kMostStepsRepeated = 10'000;

class StPlant final : public Device {
 public:
  StPlant(std::shared_ptr<const StPlantModel> model, Instant start)
      : model_(std::move(model)),
        m_(*model_),
        memory_(m_.initial),
        from_(m_.derivatives.size()),
        sum_(from_.size()) {
    const auto raising =
        std::ranges::count_if(m_.outputs, [](const auto& output) { return output.last != kNoIndex; });
    capacity_ = static_cast<std::size_t>(raising) * 4;
    // The queue is state too, and goes before the rest so that the state is one run of bytes.
    memory_.insert(memory_.begin(), capacity_ == 0 ? 0 : 1 + capacity_ * kQueuedSlots, Value{});
    slots_ = std::span(memory_).last(m_.initial.size());
    SetTime(std::max(start, kOrigin));
    Settle(Time() == GridBefore(Time()));
  }

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    if (channel < m_.inputs || channel - m_.inputs >= m_.outputs.size()) return std::nullopt;
    at = AdvanceTo(at);
    if (failed()) return std::nullopt;
    const bool between = at > Time();
    if (between) Integrate(at);
    Evaluate(at);
    Run(m_.outputs[channel - m_.inputs].value);
    if (between) Displace(0);
    // A fault here comes of the reading, which must not change the plant.
    if (std::exchange(slots_[StPlantModel::kFailedSlot], {}).boolean()) return std::nullopt;
    return slots_[m_.reading];
  }

  bool Write(Index channel, Instant at, Value value) noexcept override {
    if (channel >= m_.inputs) return false;
    if (at != Time() || looking_ahead_) at = AdvanceTo(at);
    Value& input = slots_[m_.first_input + channel];
    if (input == value || failed()) return !failed();
    if (at > Time()) Integrate(at);
    SetTime(at);
    input = value;
    unsettled_ = true;
    return !failed();
  }

  bool Flush(Instant /*at*/) noexcept override {
    if (std::exchange(unsettled_, false)) Settle(false);
    return !failed();
  }

  Instant NextEvent() const noexcept override {
    if (queued() > 0) return memory_[1].instant();
    return capacity_ == 0 || failed() ? kNever : GridBefore(Time()) + m_.step;
  }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    if (capacity_ == 0) return std::nullopt;
    if (now >= Time()) SkipClockStep(now);
    while (queued() == 0 && NextEvent() <= now) {
      Remember();
      Step();
    }
    if (NextEvent() > now) return std::nullopt;
    const auto queue = std::span(memory_).subspan(1, capacity_ * kQueuedSlots);
    const DeviceEvent event{static_cast<Index>(queue[1].integer()), queue[0].instant(), queue[2]};
    std::fill(std::shift_left(queue.begin(), queue.end(), kQueuedSlots), queue.end(), Value{});
    --memory_[0].bits;
    return event;
  }

  std::span<std::byte> State() noexcept override {
    return std::as_writable_bytes(std::span(memory_).first(memory_.size() - slots_.size() + m_.state_size));
  }

  Fault FirstStep() noexcept {
    Step();
    return fault_;
  }

 private:
  static constexpr std::size_t kQueuedSlots = 3;  // instant, channel, value

  Instant Time() const noexcept { return slots_[StPlantModel::kTimeSlot].instant(); }
  void SetTime(Instant at) noexcept { slots_[StPlantModel::kTimeSlot] = Value::Time(at); }
  Instant GridBefore(Instant at) const noexcept { return at - at.time_since_epoch() % m_.step; }
  bool failed() const noexcept { return slots_[StPlantModel::kFailedSlot].boolean(); }
  std::size_t queued() const noexcept {
    return capacity_ == 0 ? 0 : static_cast<std::size_t>(memory_[0].integer());
  }

  void Fail(Fault fault) noexcept {
    if (!failed()) fault_ = fault;
    slots_[StPlantModel::kFailedSlot] = Value::Bool(true);
  }

  void Run(const st::Program& program) noexcept {
    if (const Fault fault = program.Run(slots_)) Fail(fault);
  }

  void Evaluate(Instant at) noexcept {
    slots_[m_.now] = Value::Time(at);
    for (const st::Program& equation : m_.equations) Run(equation);
  }

  // The plant carries on from the state that it is in.
  void SkipClockStep(Instant at) noexcept {
    if (at >= Time() && (at - Time()) / m_.step <= kMostStepsAtOnce) return;
    SetTime(at);
    raised_until_ = kLongAgo;
  }

  // A live node that wakes late asks for events before it makes the reads and writes that were due earlier.
  // So the plant remembers where it was, and goes back for those, without raising anything twice.
  void Remember() noexcept {
    const bool recent =
        (Time() - remembered_[StPlantModel::kTimeSlot].instant()) / m_.step < kMostStepsRepeated;
    if (!std::exchange(looking_ahead_, true) || !recent)
      std::copy_n(slots_.begin(), remembered_.size(), remembered_.begin());
  }

  void GoBackFor(Instant at) noexcept {
    if (!std::exchange(looking_ahead_, false) || at >= Time() ||
        at < remembered_[StPlantModel::kTimeSlot].instant())
      return;
    raised_until_ = std::max(raised_until_, Time());
    for (const StPlantModel::Output& output : m_.outputs) {
      if (output.last != kNoIndex) remembered_[output.last] = slots_[output.last];
    }
    std::ranges::copy(remembered_, slots_.begin());
  }

  // Takes the whole steps up to `at`, and returns it as the plant sees it.
  Instant AdvanceTo(Instant at) noexcept {
    at = std::max(at, kOrigin);
    GoBackFor(at);
    Flush(at);
    SkipClockStep(at);
    while (!failed() && GridBefore(Time()) + m_.step <= at) Step();
    return at;
  }

  void Step() noexcept {
    Flush(Time());
    const Instant next = GridBefore(Time()) + m_.step;
    Integrate(next);
    SetTime(next);
    Settle(true);
  }

  // x := from + seconds * x'
  void Displace(double seconds) noexcept {
    for (std::size_t i = 0; i < from_.size(); ++i) {
      slots_[m_.first_state + i] =
          Value::Real(seconds == 0 ? from_[i] : from_[i] + seconds * slots_[m_.first_derivative + i].real());
    }
  }

  void Integrate(Instant to) noexcept {
    if (from_.empty()) return;
    const Duration interval = to - Time();
    const double h = Seconds(interval);
    for (std::size_t i = 0; i < from_.size(); ++i) from_[i] = slots_[m_.first_state + i].real();
    std::ranges::fill(sum_, 0.0);
    constexpr std::array<std::pair<int, double>, 4> kStages{
        {{0, 1}, {1, 2}, {1, 2}, {2, 1}}};  // half steps, weight
    for (const auto& [halves, weight] : kStages) {
      Displace(h * halves / 2);
      Evaluate(Time() + interval * halves / 2);
      for (const st::Program& derivative : m_.derivatives) Run(derivative);
      for (std::size_t i = 0; i < sum_.size(); ++i)
        sum_[i] += weight * slots_[m_.first_derivative + i].real();
    }
    for (std::size_t i = 0; i < from_.size(); ++i) {
      const double x = from_[i] + h * (sum_[i] / 6);
      if (!std::isfinite(x)) Fail({FaultKind::kNotFinite});
      slots_[m_.first_state + i] = Value::Real(x);
    }
  }

  bool Holds(const StPlantModel::Event& event) noexcept {
    slots_[m_.holds] = Value::Bool(true);
    Run(event.guard);
    return slots_[m_.holds].boolean();
  }

  void Fire(const StPlantModel::Event& event) noexcept {
    Run(event.action);
    Evaluate(Time());
  }

  bool IsDue(const StPlantModel::Event& event) const noexcept {
    if (Time() < event.first) return false;
    return event.every == Duration::zero() ? Time() == event.first
                                           : (Time() - event.first) % event.every == Duration::zero();
  }

  // Returns whether any fired.
  bool FireGuarded() noexcept {
    bool fired = false;
    for (const StPlantModel::Event& event : m_.events) {
      if (event.was_true == kNoIndex) continue;
      const bool holds = Holds(event);
      const bool rose = !std::exchange(slots_[event.was_true], Value::Bool(holds)).boolean() && holds;
      if (!rose) continue;
      Fire(event);
      slots_[event.was_true] = Value::Bool(Holds(event));
      fired = true;
    }
    return fired;
  }

  void Settle(bool on_grid) noexcept {
    if (m_.events.empty() && capacity_ == 0) return;
    Evaluate(Time());
    if (!std::exchange(began_, true)) Raise(false);
    for (const StPlantModel::Event& event : m_.events) {
      if (on_grid && IsDue(event) && Holds(event)) Fire(event);
    }
    for (int round = 0; FireGuarded() && !failed(); ++round) {
      if (round == kMostEventRounds) Fail({FaultKind::kStepBudget});
    }
    if (Time() >= raised_until_) Raise(true);
  }

  // Notes the outputs' values. A full queue loses its newest event, so the last value always gets through.
  void Raise(bool report) noexcept {
    for (std::size_t i = 0; i < m_.outputs.size(); ++i) {
      const StPlantModel::Output& output = m_.outputs[i];
      if (output.last == kNoIndex) continue;
      Run(output.value);
      const Value value = slots_[m_.reading];
      if (failed() || std::exchange(slots_[output.last], value) == value || !report) continue;
      if (output.raises == (value.boolean() ? StPlantModel::Raises::kFalling : StPlantModel::Raises::kRising))
        continue;
      if (queued() < capacity_) ++memory_[0].bits;
      const std::array entry{Value::Time(Time()), Value::Integer(static_cast<std::int64_t>(m_.inputs + i)),
                             value};
      std::ranges::copy(entry, &memory_[1 + (queued() - 1) * kQueuedSlots]);
    }
  }

  std::shared_ptr<const StPlantModel> model_;
  const StPlantModel& m_;
  std::vector<Value> memory_;  // the number of queued events, those events, and `slots_`
  std::span<Value> slots_;
  std::size_t capacity_ = 0;
  std::vector<double> from_;
  std::vector<double> sum_;
  std::vector<Value> remembered_ = std::vector<Value>(m_.state_size);
  bool looking_ahead_ = false;
  Instant raised_until_ = kLongAgo;
  Fault fault_;
  bool began_ = false;
  bool unsettled_ = false;  // between a Write and its Flush
};

}  // namespace

std::unique_ptr<Device> OpenStPlant(std::shared_ptr<const StPlantModel> model, Instant start) {
  return std::make_unique<StPlant>(std::move(model), start);
}

Fault TryStPlant(std::shared_ptr<const StPlantModel> model) {
  return StPlant(std::move(model), kOrigin).FirstStep();
}

}  // namespace takt
