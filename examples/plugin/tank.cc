// A plugin with one block and one device driver. tank.yaml uses both.
#include <takt/plugin.h>

#include <algorithm>

namespace {

namespace plugin = takt::plugin;

// Turns a duty cycle into on and off, for a valve or a relay that knows nothing in between.
struct PulseDensity {
  double duty = 0;
  bool on = false;
  double threshold = 0.5;
  double owed = 0;  // duty that has been asked for and not yet given, in releases

  static void Describe(plugin::Description<PulseDensity>& block) {
    block.summary = "Pulse-density modulator: on for a given fraction of the releases.";
    block.equations = "owed += LIMIT(0, duty, 1)\non    = owed >= threshold\nowed -= 1 if on";
    block.Input("duty", &PulseDensity::duty, "from 0 to 1");
    block.Output("on", &PulseDensity::on, "the switch");
    block.OptionalParameter("threshold", &PulseDensity::threshold, "how much must be owed before a pulse");
    block.State(&PulseDensity::owed);
  }

  const char* Check() const noexcept {
    return threshold > 0 && threshold <= 1 ? nullptr : "threshold must be above 0 and at most 1";
  }

  bool Run(const plugin::Release& /*release*/) noexcept {
    owed += std::clamp(duty, 0.0, 1.0);
    on = owed >= threshold;
    if (on) owed -= 1;
    return true;
  }
};

// A simulated tank, filled through an on/off valve and drained by a pump.
class Tank final : public plugin::Device {
 public:
  struct Config {
    explicit Config(const plugin::Setup& setup)
        : inflow(Rate(setup, "inflow")), outflow(Rate(setup, "outflow")) {
      setup.AddInput("litres", plugin::Type::kLreal);
      setup.AddOutput("valve", plugin::Type::kBool);
    }

    static double Rate(const plugin::Setup& setup, const char* key) {
      setup.Require(key);
      const double rate = setup.Get(key, plugin::Type::kLreal).value_or(plugin::Value()).real();
      if (rate < 0) setup.Error(key, "a flow cannot be negative");
      return rate;
    }

    double inflow;  // litres per second
    double outflow;
  };

  Tank(const Config& config, const plugin::Start& start)
      : config_(config), state_{std::max(start.now, plugin::Time::zero())} {}

  std::optional<plugin::Value> Read(std::uint32_t /*channel*/, plugin::Time at) noexcept override {
    AdvanceTo(at);
    return plugin::Value::Real(state_.litres);
  }

  bool Write(std::uint32_t /*channel*/, plugin::Time at, plugin::Value value) noexcept override {
    AdvanceTo(at);
    state_.filling = value.integer != 0 ? config_.inflow : 0;
    return true;
  }

  std::span<std::byte> State() noexcept override { return std::as_writable_bytes(std::span(&state_, 1)); }

 private:
  struct Contents {
    plugin::Time at;
    double litres = 0;
    double filling = 0;
  };

  void AdvanceTo(plugin::Time at) noexcept {
    const double seconds = std::max(0.0, std::chrono::duration<double>(at - state_.at).count());
    state_.litres = std::max(0.0, state_.litres + (state_.filling - config_.outflow) * seconds);
    state_.at = at;
  }

  Config config_;
  Contents state_;
};

}  // namespace

TAKT_PLUGIN(catalog) {
  catalog.AddBlock<PulseDensity>("pulse_density");
  catalog.AddDriver<Tank>("tank", plugin::Touches::kNothing);
}
