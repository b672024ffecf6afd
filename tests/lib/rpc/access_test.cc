#include "lib/rpc/access.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace takt {
namespace {

using testing::HasSubstr;

constexpr CalendarTime kNoon{std::chrono::hours(12)};

Visit VisitBy(Role role) { return {"10.0.0.7:5", Identity{"alice", role}}; }

TEST(Access, AViewerMayOnlyRead) {
  EXPECT_EQ(RefusalOf(VisitBy(Role::kViewer), Access::kRead, kNoon), "");
  EXPECT_THAT(RefusalOf(VisitBy(Role::kViewer), Access::kChange, kNoon), HasSubstr("an operator's folder"));
  EXPECT_EQ(RefusalOf(VisitBy(Role::kOperator), Access::kChange, kNoon), "");
  EXPECT_EQ(RefusalOf(VisitBy(Role::kService), Access::kChange, kNoon), "");
}

TEST(Access, ACertificateWithoutARoleMayDoNothing) {
  EXPECT_THAT(RefusalOf({"10.0.0.7:5"}, Access::kRead, kNoon), HasSubstr("no role"));
}

TEST(Access, ACredentialExpiresOnAnOpenConnectionToo) {
  Visit visit = VisitBy(Role::kOperator);
  visit.holder->expires = kNoon;
  EXPECT_EQ(RefusalOf(visit, Access::kRead, kNoon), "");
  EXPECT_THAT(RefusalOf(visit, Access::kRead, kNoon + std::chrono::seconds(1)), HasSubstr("expired"));
}

TEST(Access, OnlyAServiceSpeaksForAnotherAndCannotForgeALogLine) {
  Visit visit = VisitBy(Role::kOperator);
  visit.speaks_for = "bob\nerror";
  EXPECT_EQ(RefusalOf(visit, Access::kRead, kNoon), "only a service may speak for another");
  EXPECT_EQ(CallerOf(visit), "alice (operator) at 10.0.0.7:5");
  visit.holder->role = Role::kService;
  EXPECT_EQ(RefusalOf(visit, Access::kChange, kNoon), "");
  EXPECT_EQ(CallerOf(visit), "bob?error via 10.0.0.7:5");
}

}  // namespace
}  // namespace takt
