#include "node/realtime/preemption_stack.h"

#include <gtest/gtest.h>

namespace takt {
namespace {

TEST(PreemptionStack, AMoreUrgentBodyTakesAHigherWorkerAndALessUrgentOneWaits) {
  PreemptionStack stack(3, 3);
  stack.Add(0, {20});
  stack.Advance(kOrigin);
  EXPECT_EQ(stack.StartOnWorker(), 2);
  stack.Add(1, {30});
  stack.Add(2, {10});
  stack.Advance(kOrigin);
  EXPECT_EQ(stack.Next(), 2);
  EXPECT_EQ(stack.StartOnWorker(), 1);
  stack.Ended(1);
  EXPECT_EQ(stack.Next(), kNoIndex);
  EXPECT_EQ(stack.Overran(0), 2);
  EXPECT_EQ(stack.Next(), 1);
}

TEST(PreemptionStack, ABodyWaitsForItsInstantUnlessTheClockSteps) {
  PreemptionStack stack(1, 1);
  stack.Add(0, {5, AtNanos(5)});
  stack.Advance(AtNanos(4));
  EXPECT_EQ(stack.Next(), kNoIndex);
  EXPECT_EQ(stack.NextStart(), AtNanos(5));
  stack.AllOverran();
  stack.Advance(AtNanos(-100));
  EXPECT_EQ(stack.Next(), 0);
}

}  // namespace
}  // namespace takt
