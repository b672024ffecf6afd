#include "core/plan/device.h"
#include "lib/plugin/adapters.h"
#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

// Has a member of every type, in an order that leaves gaps.
struct EveryTypeBlock {
  bool refuse = false;
  std::int16_t small = 0;
  float half = 0;
  std::int32_t step = -3;
  std::int64_t total = 100;
  plugin::Time next{};
  double factor = 1;
  double product = 1;

  static void Describe(plugin::Description<EveryTypeBlock>& block) {
    block.Input("small", &EveryTypeBlock::small, "");
    block.OptionalInput("refuse", &EveryTypeBlock::refuse, "");
    block.OptionalInput("factor", &EveryTypeBlock::factor, "");
    block.OptionalParameter("step", &EveryTypeBlock::step, "");
    block.Output("half", &EveryTypeBlock::half, "");
    block.Output("total", &EveryTypeBlock::total, "");
    block.Output("next", &EveryTypeBlock::next, "");
    block.State(&EveryTypeBlock::product);
  }

  const char* Check() const noexcept { return step == 0 ? "step cannot be zero" : nullptr; }

  bool Run(const plugin::Release& release) noexcept {
    half = static_cast<float>(small) / 2;
    total += step;
    next = release.now + release.dt;
    product *= factor;
    return !refuse;
  }
};

// Reads back what was written, which it also gives as an event.
class EchoPluginDevice final : public plugin::Device {
 public:
  struct Config {
    explicit Config(const plugin::Setup& setup) : fault(setup.Text("fault")) {
      for (const std::string& name : setup.Texts("inputs")) setup.AddInput(name, plugin::Type::kInt, true);
      setup.AddOutput("send", plugin::Type::kLint);
    }
    std::optional<std::string> fault;
  };

  EchoPluginDevice(const Config& config, const plugin::Start& /*start*/) {
    if (config.fault) throw std::runtime_error(*config.fault);
  }

  std::optional<plugin::Value> Read(std::uint32_t /*channel*/, plugin::Time /*at*/) noexcept override {
    return last_;
  }
  bool Write(std::uint32_t /*channel*/, plugin::Time at, plugin::Value value) noexcept override {
    last_ = value;
    event_ = plugin::Event{1, at.count(), value};
    return true;
  }
  std::optional<plugin::Event> TakeEvent(plugin::Time /*now*/) noexcept override {
    return std::exchange(event_, std::nullopt);
  }
  std::span<std::byte> State() noexcept override { return std::as_writable_bytes(std::span(&last_, 1)); }

 private:
  plugin::Value last_;
  std::optional<plugin::Event> event_;
};

Environment EnvironmentWithTestPlugin() {
  Environment environment;
  const plugin::abi::Catalog host{
      &environment.catalog,
      [](void* catalog, const plugin::abi::Block* block) {
        AddBlockType(*static_cast<Catalog*>(catalog), AdaptPluginBlock(*block).value.value());
      },
      [](void* catalog, const plugin::abi::Driver* driver) {
        static_cast<Catalog*>(catalog)->drivers[driver->name] = AdaptPluginDriver(*driver);
      },
      nullptr};
  plugin::Catalog(host).AddBlock<EveryTypeBlock>("every");
  plugin::Catalog(host).AddDriver<EchoPluginDevice>("echo");
  return environment;
}

DeviceModel ReadEchoDevice(const std::string& text) {
  LoadContext context(EnvironmentWithTestPlugin());
  const Item root = ParseDocument(text, *context.AddFile("f", text), context.diagnostics()).value();
  Fields fields(root, "device", context.diagnostics());
  return context.catalog().drivers.at("echo")(fields, context);
}

TEST(PluginBlock, CarriesEveryTypeAndCanBeTuned) {
  Bench bench("b: {type: every, in: n}", EnvironmentWithTestPlugin());
  EXPECT_THAT(bench.Trace("b.half", {{"n", {-3, 5}}}), Gives({-1.5, 2.5}));
  EXPECT_EQ(bench["b.total"], 94);
  EXPECT_EQ(bench["b.next"], 0.2);
  EXPECT_EQ(bench.Tune("b.step", 0), "block 'b': step cannot be zero");
  EXPECT_EQ(bench.Tune("b.step", 70'000), "");
  EXPECT_THAT(bench.Run("b.total", 1), Gives({70'094}));
}

TEST(PluginBlock, AFailureOrAStateThatIsNotFiniteIsUndone) {
  Bench bench("b: {type: every, in: {small: 0, refuse: p, factor: x}}", EnvironmentWithTestPlugin());
  EXPECT_THAT(bench.Trace("b.total", {{"x", {1e200}}}), Gives({97}));
  EXPECT_EQ(bench.Release().kind, FaultKind::kNotFinite);
  bench.Set("x", 1);
  bench.Set("p", 1);
  EXPECT_EQ(bench.Release().kind, FaultKind::kBlock);
  EXPECT_THAT(bench.Trace("b.total", {{"p", {0}}}), Gives({94}));
}

TEST(PluginDriver, PassesOnlyWhatTheChannelCanHold) {
  const DeviceModel model = ReadEchoDevice("inputs: [a, b]");
  ASSERT_EQ(model.channels.size(), 3U);
  EXPECT_FALSE(model.simulated);
  const std::unique_ptr<Device> device = model.open({});
  EXPECT_TRUE(device->Write(2, AtNanos(5), Value::Integer(-7)));
  EXPECT_EQ(device->Read(0, AtNanos(5)), Value::Integer(-7));
  const DeviceEvent event = device->TakeEvent(AtNanos(9)).value();
  EXPECT_EQ(std::tuple(event.channel, Nanos(event.at), event.value.integer()), std::tuple(1, 5, -7));
  EXPECT_EQ(device->State().size(), 8U);
  EXPECT_EQ(device->NextEvent(), kNever);
  device->Write(2, AtNanos(9), Value::Integer(40'000));
  EXPECT_FALSE(device->Read(0, AtNanos(9)));
  EXPECT_FALSE(device->TakeEvent(AtNanos(9)));
}

TEST(PluginDriver, AFailureToOpenKeepsItsMessage) {
  EXPECT_THAT([] { ReadEchoDevice("fault: no such port").open({}); },
              ::testing::ThrowsMessage<std::runtime_error>(::testing::StrEq("no such port")));
}

}  // namespace
}  // namespace takt
