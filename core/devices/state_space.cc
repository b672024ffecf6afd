#include "core/devices/state_space.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "core/devices/linear_flow.h"

namespace takt {
namespace {

struct LinearPlantModel {
  LinearSystem system;
  LinearFlow flow;
};

class LinearPlant final : public Device {
 public:
  LinearPlant(std::shared_ptr<const LinearPlantModel> model, Instant start)
      : model_(std::move(model)),
        states_(model_->system.a.rows),
        inputs_(model_->system.b.columns),
        state_(model_->system.initial),
        scratch_(states_) {
    state_.resize(states_ + inputs_ + 1);
    SetTime(std::max(start, kOrigin));
  }

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    const LinearSystem& system = model_->system;
    if (channel < inputs_ || channel >= inputs_ + system.c.rows) return std::nullopt;
    AdvanceTo(at);
    double y = 0;
    for (std::size_t j = 0; j < states_; ++j) y += system.c.at(channel - inputs_, j) * state_[j];
    for (std::size_t j = 0; j < inputs_; ++j) y += system.d.at(channel - inputs_, j) * state_[states_ + j];
    if (!std::isfinite(y)) return std::nullopt;
    return Value::Real(y);
  }

  bool Write(Index channel, Instant at, Value value) noexcept override {
    if (channel >= inputs_ || !std::isfinite(value.real())) return false;
    AdvanceTo(at);
    state_[states_ + channel] = value.real();
    return true;
  }

  std::span<std::byte> State() noexcept override { return std::as_writable_bytes(std::span(state_)); }

 private:
  // After the clock has stepped back, the plant carries on from where it is.
  void AdvanceTo(Instant at) noexcept {
    at = std::max(at, kOrigin);
    if (const Instant time = Time(); at > time) model_->flow.Advance(state_, at - time, scratch_);
    SetTime(at);
  }

  Instant Time() const noexcept {
    std::int64_t nanos = 0;
    std::memcpy(&nanos, &state_.back(), sizeof nanos);
    return AtNanos(nanos);
  }

  void SetTime(Instant at) noexcept {
    const std::int64_t nanos = Nanos(at);
    std::memcpy(&state_.back(), &nanos, sizeof nanos);
  }

  std::shared_ptr<const LinearPlantModel> model_;
  std::size_t states_;
  std::size_t inputs_;
  std::vector<double> state_;  // x, u, and the bits of the instant that x belongs to
  std::vector<double> scratch_;
};

}  // namespace

DeviceModel ReadStateSpacePlant(Fields& fields, LoadContext& /*context*/) {
  DeviceModel device{.simulated = true};
  const auto inputs = ReadNames(fields.Required("inputs"), fields.diagnostics());
  const auto outputs = ReadNames(fields.Required("outputs"), fields.diagnostics());
  for (const std::string& name : inputs.value_or(std::vector<std::string>()))
    device.channels.push_back({.name = name, .output = true});
  for (const std::string& name : outputs.value_or(std::vector<std::string>())) {
    if (std::ranges::find(device.channels, name, &Channel::name) != device.channels.end()) {
      fields.Error("outputs",
                   fmt::format("'{}' is both an input and an output of {}", name, fields.subject()));
    }
    device.channels.push_back({.name = name});
  }
  const std::optional<LinearSystem> system = ReadLinearSystem(fields, inputs, outputs);
  if (!system) return device;
  device.open =
      [model = std::make_shared<const LinearPlantModel>(LinearPlantModel{*system, {system->a, system->b}})](
          const DeviceStart& start) { return std::make_unique<LinearPlant>(model, start.now); };
  return device;
}

}  // namespace takt
