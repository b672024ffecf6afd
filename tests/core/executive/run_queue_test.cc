// What only a node with several cores asks of the queue. The rest is in tests/executive.
#include "core/executive/run_queue.h"

#include <gmock/gmock.h>

#include "tests/core/load/loaded.h"

namespace takt::testing {
namespace {

using ::testing::ElementsAre;

constexpr BodyTraits kLengthy{.lengthy = true};

RunQueue QueueUnder(const std::string& scheduler) {
  std::string text = "nodes: {n: {scheduler: " + scheduler + "}}\nactors:\n";
  for (const char* name : {"a", "b", "c", "d", "e"})
    text += std::string("  ") + name + ": {node: n, period: 1s}\n";
  return {*MustLoad(text), 0};
}

// Starts all that may, and returns the tasks that have started, the most urgent first.
std::vector<Index> StartAll(RunQueue& queue) {
  queue.Settle();
  while (const RunQueue::Body* body = queue.Next() != nullptr ? queue.Next() : queue.NextBeside())
    queue.Start(*body);
  std::vector<Index> tasks;
  for (const RunQueue::Body& body : queue.started()) tasks.push_back(body.task);
  return tasks;
}

TEST(RunQueue, UnderFixedPrioritiesOneBodyOfEachUrgencyAndOneShortBodyStartBeside) {
  RunQueue queue = QueueUnder("dm");
  queue.Add(0, {0}, kLengthy);
  queue.Add(1, {0}, kLengthy);
  queue.Add(2, {3}, kLengthy);
  queue.Add(3, {1}, {});
  queue.Add(4, {2}, {});
  EXPECT_THAT(StartAll(queue), ElementsAre(0, 3, 2));
  queue.End(3);
  queue.End(0);
  EXPECT_THAT(StartAll(queue), ElementsAre(1, 4, 2));
}

TEST(RunQueue, UnderEdfOnlyAnOverdueBodyStartsBeside) {
  RunQueue queue = QueueUnder("edf");
  for (const Index task : {0U, 1U, 2U}) queue.Add(task, {task}, kLengthy);
  EXPECT_THAT(StartAll(queue), ElementsAre(0));
  queue.Abandon(1);
  EXPECT_THAT(StartAll(queue), ElementsAre(0, 1));
  queue.Abandon(0);
  EXPECT_THAT(StartAll(queue), ElementsAre(2, 0, 1));
}

TEST(RunQueue, ABodyThatIsAbandonedAsItEndsLeavesNoMarkOnTheNext) {
  RunQueue queue = QueueUnder("dm");
  queue.Add(0, {0}, kLengthy);
  StartAll(queue);
  queue.End(0);
  queue.Abandon(0);
  queue.Add(0, {0}, kLengthy);
  StartAll(queue);
  EXPECT_FALSE(queue.started().front().overdue());
}

TEST(RunQueue, AnAbandonedBodyDoesNotWaitForItsPlaceInATable) {
  RunQueue queue = QueueUnder("dm");
  queue.Add(0, {0, kOrigin + std::chrono::hours(1)}, {});
  EXPECT_THAT(StartAll(queue), ElementsAre());
  queue.Abandon(0);
  EXPECT_THAT(StartAll(queue), ElementsAre(0));
}

}  // namespace
}  // namespace takt::testing
