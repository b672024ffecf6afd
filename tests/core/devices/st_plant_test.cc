#include "core/devices/st_plant.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "core/load/load.h"
#include "core/text.h"

namespace takt {
namespace {

using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""us;

struct StPlantBench {
  explicit StPlantBench(const std::string& text) {
    LoadContext context(PureEnvironment());
    const Item root = ParseDocument(text, context.AddFile("f", text).value(), context.diagnostics()).value();
    {
      Fields fields(root, "the plant", context.diagnostics());
      model = ReadStPlant(fields, context);
    }
    errors = Join(context.diagnostics().Lines(), "\n");
    if (errors.empty()) device = model.open({kOrigin, {}});
  }

  Index Number(const std::string& name) const {
    if (!errors.empty()) throw std::runtime_error(errors);
    return FindByName(model.channels, name).value();
  }
  double Read(const std::string& name, Duration at) const {
    const Index channel = Number(name);
    return AsNumber(model.channels[channel].type, device->Read(channel, kOrigin + at).value());
  }
  void Write(const std::string& name, Duration at, Value value) const {
    EXPECT_TRUE(device->Write(Number(name), kOrigin + at, value) && device->Flush(kOrigin + at));
  }
  std::vector<std::pair<Duration, std::int64_t>> Events(Duration until) const {
    std::vector<std::pair<Duration, std::int64_t>> events;
    while (device->NextEvent() <= kOrigin + until) {
      if (const auto event = device->TakeEvent(device->NextEvent()))
        events.emplace_back(event->at - kOrigin, event->value.integer());
    }
    return events;
  }

  DeviceModel model;
  std::string errors;
  std::unique_ptr<Device> device;
};

constexpr const char* kLogisticPlant = R"(
step: 10ms
parameters: {rate: 2}
inputs: [u]
states: {x: 0.1, sum: 0, wave: 0}
equations: {room: 1 - x}
derivatives: {x: rate * x * room, sum: u, wave: COS(now() / T#1s)}
outputs: [x, sum, wave])";

TEST(StPlant, FollowsTheExactSolutionOnAndBetweenGridPoints) {
  const StPlantBench plant(kLogisticPlant);
  for (const Duration at : {Duration(500ms), Duration(1234567us), Duration(3000ms)}) {
    EXPECT_NEAR(plant.Read("x", at), 1 / (1 + 9 * std::exp(-2 * Seconds(at))), 1e-9);
    EXPECT_NEAR(plant.Read("wave", at), std::sin(Seconds(at)), 1e-9);
  }
}

TEST(StPlant, ReadingAndRewritingChangeNothing) {
  const StPlantBench left(kLogisticPlant);
  const StPlantBench watched(kLogisticPlant);
  for (Duration at{}; at < 1000ms; at += 3300us) {
    watched.Read("x", at);
    watched.Write("u", at, Value::Real(0));
  }
  EXPECT_EQ(watched.Read("x", 1005ms), left.Read("x", 1005ms));
  EXPECT_THAT(watched.device->State(), testing::ElementsAreArray(left.device->State()));
}

TEST(StPlant, AWriteTakesEffectAtItsOwnInstant) {
  const StPlantBench plant(kLogisticPlant);
  plant.Write("u", 13ms, Value::Real(2));
  plant.Write("u", 47ms, Value::Real(0));
  EXPECT_NEAR(plant.Read("sum", 100ms), 2 * 0.034, 1e-15);
}

TEST(StPlant, CarriesOnAfterAClockStep) {
  const StPlantBench plant(kLogisticPlant);
  plant.Write("u", 0ms, Value::Real(1));
  EXPECT_NEAR(plant.Read("sum", 1000ms), 1, 1e-12);
  EXPECT_NEAR(plant.Read("sum", 200ms), 1, 1e-12);
  EXPECT_NEAR(plant.Read("sum", 300ms), 1.1, 1e-12);
  EXPECT_NEAR(plant.Read("sum", std::chrono::days(400)), 1.1, 1e-12);
}

constexpr const char* kSawtoothPlant = R"(
step: 125ms
inputs: {reset: bool}
states: [x]
vars: {teeth: int}
derivatives: {x: 1}
events:
  - {when: x > 0.4, do: "x := 0; teeth := teeth + 1;"}
  - {when: reset, do: "teeth := 0;"}
outputs:
  teeth: {value: teeth, raises: change})";

TEST(StPlant, GuardsFireOnTheirEdgesAndOutputsRaiseEvents) {
  const StPlantBench plant(kSawtoothPlant);
  using Event = std::pair<Duration, std::int64_t>;
  EXPECT_THAT(plant.Events(1100ms), testing::ElementsAre(Event{500ms, 1}, Event{1000ms, 2}));
  plant.Write("reset", 1110ms, Value::Bool(true));
  EXPECT_EQ(plant.Read("teeth", 1600ms), 1);  // reading ahead loses no event
  EXPECT_THAT(plant.Events(1600ms), testing::ElementsAre(Event{1110ms, 0}, Event{1500ms, 1}));
}

TEST(StPlant, AskingForEventsEarlyChangesNoReading) {
  const StPlantBench plant(kSawtoothPlant);
  EXPECT_THAT(plant.Events(1100ms), testing::SizeIs(2));
  EXPECT_EQ(plant.Read("teeth", 700ms), 1);
  EXPECT_THAT(plant.Events(1600ms), testing::ElementsAre(testing::Pair(1500ms, 3)));
}

TEST(StPlant, ItsStateIsAllThatMatters) {
  const StPlantBench first(kSawtoothPlant);
  const StPlantBench second(kSawtoothPlant);
  first.Read("teeth", 700ms);
  std::ranges::copy(first.device->State(), second.device->State().begin());
  EXPECT_EQ(second.Events(3000ms), first.Events(3000ms));
}

TEST(StPlant, TimedEventsKeepTheirInstants) {
  const StPlantBench plant(R"(
step: 100ms
vars: {lamp: bool, broken: bool}
events:
  - {at: 100ms, every: 200ms, when: NOT broken, do: lamp := NOT lamp}
  - {at: 1s, do: broken := TRUE}
outputs:
  lamp: {value: lamp, raises: rising})");
  EXPECT_THAT(plant.Events(3000ms),
              testing::ElementsAre(testing::Key(100ms), testing::Key(500ms), testing::Key(900ms)));
}

TEST(StPlant, AFailedPlantGivesNoReading) {
  const StPlantBench plant("{states: {x: 1}, derivatives: {x: x * x}, outputs: {y: 'LIMIT(0, x, 1)'}}");
  EXPECT_EQ(plant.Read("y", 500ms), 1);
  EXPECT_FALSE(plant.device->Read(0, kOrigin + 2000ms));
  EXPECT_FALSE(plant.device->Read(0, kOrigin + 2001ms));
}

TEST(StPlant, RefusesWhatCannotWork) {
  for (const auto& [text, error] : std::initializer_list<std::pair<const char*, const char*>>{
           {"{states: [x], outputs: [x]}", "needs 'derivatives'"},
           {"{states: [x, v], derivatives: {x: v}, outputs: [x]}", "needs 'v'"},
           {"{states: [x], derivatives: {x: 1 / x}, outputs: [x]}",
            "f:1:34: the plant fails in its first step: division by zero"},
           {"{inputs: [u], outputs: [u]}", "two channels named 'u'"},
           {"{inputs: [u], outputs: {y: {value: u, raises: rising}}}", "only a bool rises"},
           {"{inputs: [u], events: [{at: 1500us, do: ';'}], outputs: {y: u}}",
            "not a multiple of the plant's step"},
           {"{inputs: [u], events: [{when: u > 0, do: u := 0}], outputs: {y: u}}", "'u' is an input"},
           {"{vars: {b: bool}, events: [{when: b, do: b := 0}, {when: NOT b, do: b := 1}], outputs: [b]}",
            "set each other off without end"}}) {
    EXPECT_THAT(StPlantBench(text).errors, testing::HasSubstr(error)) << text;
  }
}

}  // namespace
}  // namespace takt
