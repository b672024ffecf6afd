#include "node/device_log.h"

#include <gmock/gmock.h>

#include "lib/platform/printable.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class DeviceLogTest : public ::testing::Test {
 protected:
  std::vector<std::string> Look(bool last = false) {
    std::vector<std::string> texts;
    for (const DeviceLog::Line& line : log_.Review(now_ += 250ms, {plc_}, last)) texts.push_back(line.text);
    return texts;
  }
  DeviceHealth::OfChannel& Of(std::size_t channel) { return plc_.health.channels[channel]; }

  DeviceReport plc_{"plc", "modbus_tcp", {{"a"}, {"b"}, {"c"}}, {.channels = {{}, {}, {}}}};
  DeviceLog log_;
  Duration now_{};
};

TEST_F(DeviceLogTest, ChannelsWithOneProblemShareALineAndEachEndIsTold) {
  EXPECT_THAT(Look(), IsEmpty());
  Of(0) = Of(2) = {true, 1, "it timed out"};
  Of(1) = {true, 1, "no such register"};
  EXPECT_THAT(Look(), ElementsAre("device 'plc', channels a, c: it timed out",
                                  "device 'plc', channel b: no such register"));
  Of(0).failures = 9;
  EXPECT_THAT(Look(), IsEmpty());
  Of(0) = {false, 12, "it timed out"};
  EXPECT_THAT(Look(), ElementsAre("device 'plc' works again on channel a"));
  Of(1).failing = Of(2).failing = false;
  EXPECT_THAT(Look(), ElementsAre("device 'plc' works again"));
  EXPECT_THAT(Look(), IsEmpty());
}

TEST_F(DeviceLogTest, AFailureBetweenTwoLooksIsTold) {
  const std::string told = "device 'plc', channel b: it timed out (that is over, and it works again)";
  Of(1).problem = "it timed out";
  EXPECT_THAT(Look(), ElementsAre(told));
  ++Of(1).failures;
  EXPECT_THAT(Look(), ElementsAre(told));
  plc_.health.failed_requests += 2;
  EXPECT_THAT(Look(), ElementsAre(HasSubstr("2 requests failed")));
  EXPECT_THAT(Look(), IsEmpty());
}

TEST_F(DeviceLogTest, AFlappingChannelIsLimitedHidesNoOtherAndEndsWithItsState) {
  std::size_t lines = 0;
  for (std::uint64_t look = 0; look < 2400; ++look) {
    Of(0) = {look % 2 == 0, look, "it reads " + std::to_string(look)};
    lines += Look().size();
  }
  EXPECT_THAT(lines, ::testing::AllOf(::testing::Ge(60U), ::testing::Le(67U)));
  Of(1) = {true, 1, "unplugged"};
  EXPECT_THAT(Look(), ::testing::Contains("device 'plc', channel b: unplugged"));
  Of(0) = {true, 9999, "dead"};
  EXPECT_THAT(Look(true), ElementsAre("device 'plc', channel a: dead"));
}

TEST_F(DeviceLogTest, ChannelsAreKnownByNameAcrossAnApply) {
  Of(0) = {true, 50, "unplugged"};
  Of(1) = {true, 50, "no such register"};
  Of(2) = {true, 50, "no such coil"};
  EXPECT_EQ(Look().size(), 3U);
  plc_.channels = {{"d"}, {"b"}, {"a"}};
  plc_.health.channels = {{}, {}, {true, 1, "unplugged"}};
  EXPECT_THAT(Look(), ElementsAre("device 'plc' works again on channel b"));
  EXPECT_THAT(Look(), IsEmpty());
}

TEST_F(DeviceLogTest, AdviceIsGivenOnce) {
  plc_.health.advice = "it is slow";
  EXPECT_THAT(Look(), ElementsAre("device 'plc': it is slow"));
  EXPECT_THAT(Look(), IsEmpty());
}

TEST(PrintableTest, KeepsTextAndEscapesTheRest) {
  EXPECT_EQ(Printable("21,5 °C → <b> 😀"), "21,5 °C → <b> 😀");
  EXPECT_EQ(Printable("a\n\x1b[2J\xb0\xc2\x9b\xed\xa0\x80\xe2\x82"),
            R"(a\x0A\x1B[2J\xB0\xC2\x9B\xED\xA0\x80\xE2\x82)");
  const std::string cut = Printable("cause " + std::string(100'000, 'x') + " remedy");
  EXPECT_TRUE(cut.starts_with("cause") && cut.ends_with("remedy") && cut.size() < 1000) << cut.size();
}

}  // namespace
}  // namespace takt
