#include "lib/rpc/messages.h"

#include <gmock/gmock.h>

#include "core/wire/event_message.h"
#include "lib/rpc/names.h"
#include "takt/v1/event.pb.h"
#include "tests/core/load/loaded.h"

namespace takt {
namespace {

std::shared_ptr<const Plan> PlanForMessages(const std::string& period = "10ms",
                                            const std::string& gain = "1") {
  return testing::MustLoad(R"(
takt: 1
name: messages
signals: {level: {metres: lreal}}
nodes: {tank: {devices: {plant: {driver: state_space, a: [[0]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}}}}
transactions: {loop: {actors: [only], period: )" +
                           period + R"(}}
actors:
  only:
    node: tank
    blocks: {pi: {type: pid, in: {setpoint: 1.0, measured: plant.y}, kp: )" +
                           gain + R"(}}
    outputs: {level.metres: plant.y, plant.u: pi.out}
)");
}

std::optional<Event> AfterTheTrip(const Event& event, const Plan& plan) {
  v1::Event message;
  ToMessage(event, message);
  return FromMessage(message, plan);
}

std::string MessageText(const Event& event) {
  v1::Event message;
  ToMessage(event, message);
  return message.ShortDebugString();
}

TEST(EventMessageTest, EveryFieldSurvivesTheTrip) {
  const auto t = AtNanos;
  const std::vector<std::pair<Event, std::string>> cases{
      {event::Sampled{1, t(2), t(3), {4}}, "sampled { channel: 1 at_ns: 2 actual_ns: 3 value: 4 }"},
      {event::Written{1, event::Written::Reason::kLifecycle, kNoIndex, t(2), t(3), t(4), {5}},
       "written { channel: 1 reason: LIFECYCLE task: 4294967295 at_ns: 2 intended_ns: 3 actual_ns: 4 value: "
       "5 }"},
      {event::TookEffect{0, true, t(1), {2, t(3), t(4), t(5), t(6)}},
       "took_effect { own: true at_ns: 1 instance: 2 released_ns: 3 birth_ns: 4 updated_ns: 5 effect_ns: 6 "
       "}"},
      {event::Published{0, 0, t(-1), {2}}, "published { at_ns: -1 value: 2 }"},
      {event::Arrived{0, true, 1, t(2), t(3), t(4), t(5)},
       "arrived { late: true instance: 1 released_ns: 2 sent_ns: 3 arrived_ns: 4 at_ns: 5 }"},
      {event::Completed{0, 1, t(2), t(3), t(4), t(5), t(6), t(7)},
       "completed { instance: 1 start_ns: 2 latched_ns: 3 ready_ns: 4 began_ns: 5 ended_ns: 6 at_ns: 7 }"},
      {event::Missed{0, MissCause::kDevice, 1, {FaultKind::kBadIndex, {0, 4, 5}}, 6, t(7), 8, t(9)},
       R"(missed { cause: "device" culprit: 1 fault: 3 line: 4 column: 5 instance: 6 start_ns: 7 count: 8 at_ns: 9 })"},
      {event::InstanceEnded{0, true, MissCause::kOverrun, 1, t(2), t(3), 4, t(5)},
       R"(instance_ended { cause: "overrun" instance: 1 start_ns: 2 ended_ns: 3 count: 4 at_ns: 5 })"},
      {event::Notice{event::Notice::Kind::kSignalQueueFull, 0, 1, t(2), {3}},
       "notice { kind: SIGNAL_QUEUE_FULL detail: 1 at_ns: 2 amount: 3 }"},
  };
  const std::shared_ptr<const Plan> plan = PlanForMessages();
  for (const auto& [event, text] : cases) {
    EXPECT_EQ(MessageText(event), text);
    EXPECT_EQ(MessageText(AfterTheTrip(event, *plan).value()), text);
  }
}

TEST(EventMessageTest, ANumberThatThePlanLacksIsRefused) {
  const std::shared_ptr<const Plan> plan = PlanForMessages();
  for (const Event& event :
       std::vector<Event>{event::Sampled{2}, event::Written{.task = 1}, event::TookEffect{1},
                          event::Published{0, 1}, event::Arrived{1}, event::Completed{1},
                          event::Missed{.cause = MissCause::kDevice, .culprit = kNoIndex},
                          event::Missed{.cause = MissCause::kStale, .culprit = 1}, event::InstanceEnded{1},
                          event::Notice{event::Notice::Kind::kParameterChanged, 0, 99}}) {
    EXPECT_FALSE(AfterTheTrip(event, *plan)) << MessageText(event);
  }
}

TEST(PlanFingerprintTest, ChangesWithTimingAndNotWithTuning) {
  EXPECT_NE(PlanFingerprint(*PlanForMessages()), PlanFingerprint(*PlanForMessages("20ms")));
  EXPECT_EQ(PlanFingerprint(*PlanForMessages()), PlanFingerprint(*PlanForMessages("10ms", "2")));
}

}  // namespace
}  // namespace takt
