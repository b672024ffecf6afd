#include "node/service/node_service.h"

#include <gmock/gmock.h>

#include <future>
#include <mutex>
#include <thread>

#include "lib/rpc/control.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/node_feed.h"
#include "lib/rpc/transport.h"
#include "node/service/operator_log.h"
#include "tests/core/load/loaded.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

std::shared_ptr<const Plan> ServedPlan() {
  return testing::MustLoad(R"(
takt: 1
name: served
signals: {pair: {a: lreal, b: dint}}
nodes: {here: {}, there: {}}
transactions: {loop: {period: 10ms, deadline: 8ms, actors: [source]}}
actors:
  source:
    node: here
    blocks: {pi: {type: pid, kp: 1, in: {setpoint: 1.0, measured: 0.0}}}
    outputs: {pair.a: pi.out, pair.b: 2}
)");
}

template <typename Condition>
bool Eventually(Condition condition) {
  for (int tries = 0; tries < 2000 && !condition(); ++tries) std::this_thread::sleep_for(10ms);
  return condition();
}

// Stands where the real-time side would: the test says what the kernel reports.
class ScriptedLink final : public NodeLink {
 public:
  void Report(const std::vector<Event>& events) {
    const std::lock_guard lock(mutex_);
    waiting_.insert(waiting_.end(), events.begin(), events.end());
  }
  void TakeEvents(std::vector<Event>& events) override {
    const std::lock_guard lock(mutex_);
    events = std::exchange(waiting_, {});
  }
  RealTimeStatus Status() override { return {}; }
  bool SetParameters(const std::vector<ParameterChange>& /*changes*/) override { return accepts; }
  bool SetRunning(Index /*actor*/, bool /*running*/) override { return accepts; }
  bool SetDelayLine(const Impairment& impairment, std::uint64_t /*seed*/) override {
    delay = impairment.max_delay;
    return true;
  }

  std::atomic<bool> accepts = true;
  std::atomic<Duration> delay{};

 private:
  std::mutex mutex_;
  std::vector<Event> waiting_;
};

class NodeServiceTest : public ::testing::Test {
 protected:
  v1::NodeStatus Status() { return client->GetStatus({}, {}).nodes(0).status(); }

  std::shared_ptr<const Plan> plan = ServedPlan();
  ScriptedLink link;
  std::optional<NodeService> service{std::in_place, plan, 0, link,
                                     NodeServiceOptions{.listen = {"127.0.0.1", 0}}};
  Endpoint address{"127.0.0.1", service->port()};
  std::unique_ptr<Control> client = Connect(address);
};

TEST_F(NodeServiceTest, HistogramsResolveAMicrosecondAndTheDeadline) {
  for (const Duration latency : {1000ns, 1001ns, 7'200'000ns})
    link.Report({event::InstanceEnded{0, false, {}, 0, kOrigin, kOrigin + latency, 1}});
  link.Report({event::InstanceEnded{0, true, MissCause::kStall, 3, kOrigin, {}, 40}});
  ASSERT_TRUE(Eventually([&] { return Status().transactions(0).instances() == 43; }));
  const v1::TransactionStatus loop = Status().transactions(0);
  std::vector<std::int64_t> filled;
  for (int i = 0; i < loop.latency().bounds_ns_size(); ++i) {
    if (loop.latency().counts(i) == 1) filled.push_back(loop.latency().bounds_ns(i));
  }
  EXPECT_THAT(filled, ElementsAre(1000, 2000, 7'200'000));
  EXPECT_EQ(loop.misses(static_cast<int>(MissCause::kStall)).count(), 40U);
}

TEST_F(NodeServiceTest, AStalledReaderSkipsEventsAndIsToldHowMany) {
  constexpr std::uint64_t kReported = 200'000;
  std::promise<void> resume;
  std::atomic<std::uint64_t> received = 0;
  std::atomic<std::uint64_t> skipped = 0;
  const auto take = [&, resumed = resume.get_future().share()](const NodeFeed::Batch& batch) {
    resumed.wait();
    received += batch.events.size();
    skipped += batch.skipped;
  };
  const NodeFeed feed(plan, 0, {[&] { return address; }, take, [](const std::string&) {}});
  EXPECT_TRUE(Eventually([&] { return Status().streams() == 1; }));
  link.Report(std::vector<Event>(kReported, event::Completed{}));
  EXPECT_TRUE(Eventually([&] { return Status().actors(0).releases() == kReported; }));
  resume.set_value();
  EXPECT_TRUE(Eventually([&] { return received + skipped == kReported; }));
  EXPECT_GT(skipped, 0U);
}

TEST_F(NodeServiceTest, ASubscriberGetsTheEventsOfTheLastMoment) {
  std::atomic<std::size_t> received = 0;
  std::atomic<bool> last = false;
  const auto take = [&](const NodeFeed::Batch& batch) {
    received += batch.events.size();
    last = batch.last;
  };
  const NodeFeed feed(plan, 0, {[&] { return address; }, take, [](const std::string&) {}});
  ASSERT_TRUE(Eventually([&] { return Status().streams() == 1; }));
  link.Report(std::vector<Event>(5000, event::Completed{}));
  service.reset();
  EXPECT_TRUE(Eventually([&] { return last.load(); }));
  EXPECT_EQ(received, 5000U);
}

TEST_F(NodeServiceTest, WatchLeavesOutAValueOfWhichAPartWasDropped) {
  const auto head = [](int at) { return event::TookEffect{0, true, AtNanos(at), {at}}; };
  link.Report({head(1), event::Published{0, 0, AtNanos(1), Value::Real(1.5)},
               event::Published{0, 1, AtNanos(1), {7}}, head(2),
               event::Published{0, 0, AtNanos(2), Value::Real(2.5)},
               event::Published{0, 1, AtNanos(3), {9}}});
  ASSERT_TRUE(Eventually([&] { return Status().signals(0).updates() == 2; }));
  v1::WatchRequest request;
  request.set_signal("pair");
  std::vector<std::string> texts;
  client->Watch(request, {}, [&](const v1::SignalValue& value) {
    for (const v1::Variable& variable : value.variables()) texts.push_back(variable.text());
    return false;
  });
  EXPECT_THAT(texts, ElementsAre("1.5", "7"));
}

TEST_F(NodeServiceTest, AParameterThatTheExecutiveRefusesIsNotRemembered) {
  v1::SetParametersRequest request;
  request.add_assignments()->set_name("source.pi.kp");
  request.mutable_assignments(0)->set_value("3");
  link.accepts = false;
  EXPECT_THAT([&] { client->SetParameters(request, {}); },
              ThrowsMessage<ApiError>(HasSubstr("nothing was changed")));
  link.accepts = true;
  EXPECT_EQ(client->SetParameters(request, {}).changes(0).before(), "1");
}

TEST_F(NodeServiceTest, AStopThatTheKernelDoesNotConfirmIsAnError) {
  v1::SetRunningRequest request;
  request.set_actor("source");
  EXPECT_THAT([&] { client->SetRunning(request, {}); }, ThrowsMessage<ApiError>(HasSubstr("not confirmed")));
}

TEST_F(NodeServiceTest, AnInjectionIsCheckedAndEndsByItself) {
  v1::InjectRequest request;
  request.set_method(v1::Injection::DELAY_LINE);
  request.set_duration_ns(Duration(300ms).count());
  ToMessage(Impairment{1ms, 2ms, 1.5}, *request.mutable_impairment());
  EXPECT_THAT([&] { client->Inject(request, {}); }, ThrowsMessage<ApiError>(HasSubstr("100%")));
  request.mutable_impairment()->set_loss(0.5);
  EXPECT_EQ(client->Inject(request, {}).method(), v1::Injection::DELAY_LINE);
  EXPECT_TRUE(Eventually(
      [&] { return link.delay.load() == 0ns && Status().injection().method() == v1::Injection::NONE; }));
  request.set_node("there");
  EXPECT_THAT([&] { client->Inject(request, {}); },
              ThrowsMessage<ApiError>(HasSubstr("this is node 'here'")));
}

TEST(OperatorLogTest, AnHourOfMissesTakesAboutALineAMinuteAndAllAreCounted) {
  const std::shared_ptr<const Plan> plan = ServedPlan();
  std::vector<std::string> lines;
  OperatorLog log(*plan, [&](bool, const std::string& line) { lines.push_back(line); });
  for (Duration now = 0s; now < 1h; now += 100ms)
    log.Add(event::Missed{.cause = MissCause::kOverrun, .culprit = kNoIndex, .count = 1}, now);
  log.Flush(2h);
  EXPECT_EQ(lines.front(), "a miss of source: its body had not finished in time");
  EXPECT_LT(lines.size(), 70U);
  int counted = 1;
  for (std::size_t i = 1; i < lines.size(); ++i) counted += std::stoi(lines[i]);
  EXPECT_EQ(counted, 36'000);
}

TEST(OperatorLogTest, TheLastLineOfAFlappingStateIsThePresentOne) {
  using Kind = event::Notice::Kind;
  const std::shared_ptr<const Plan> plan = ServedPlan();
  std::vector<std::string> lines;
  OperatorLog log(*plan, [&](bool, const std::string& line) { lines.push_back(line); });
  for (const Kind kind : {Kind::kOutputsSafe, Kind::kOutputsRestored, Kind::kOutputsSafe})
    log.Add(event::Notice{kind}, 0s);
  log.Flush(1s);
  EXPECT_THAT(lines, ElementsAre(HasSubstr("safe values"), HasSubstr("safe values (the last of 2")));
}

}  // namespace
}  // namespace takt
