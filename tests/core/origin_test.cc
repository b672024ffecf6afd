#include "core/origin.h"

#include <gtest/gtest.h>

namespace takt {
namespace {

TEST(Origin, IsReadInEachOfItsForms) {
  for (const char* text : {"1772366400250000000", "@1772366400.25", "2026-03-01T12:00:00.25Z",
                           "2026-03-01 13:30:00,250+01:30", "2026-03-01T07:00:00.25-05:00"}) {
    EXPECT_EQ(ParseOrigin(text).value, Duration{1'772'366'400'250'000'000}) << text;
  }
  EXPECT_EQ(ParseOrigin("0").value, Duration::zero());
}

TEST(Origin, RefusesWhatIsAmbiguousOrOutOfRange) {
  for (const char* text : {"", "now", "-5", "2026-03-01T12:00:00", "2026-02-30T12:00:00Z", "@9999999999",
                           "@1e9", "99999999999999999999", "1772366400000"}) {
    EXPECT_FALSE(ParseOrigin(text).value) << text;
  }
  EXPECT_NE(ParseOrigin("1772366400").error.find("write @1772366400"), std::string::npos);
}

}  // namespace
}  // namespace takt
