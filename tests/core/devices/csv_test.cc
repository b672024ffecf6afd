#include "core/devices/csv.h"

#include "tests/described_device.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

DescribedDevice CsvWith(const std::string& keys, const std::string& text) {
  return {ReadCsvDevice, "{file: r.csv, " + keys + "}", text};
}

TEST(CsvDevice, ReadsTheSameHoweverTheFileWasSaved) {
  for (const std::string text : {
           "time (s),level\n0,1.5\n0.25,-1234.5\n",
           "\xEF\xBB\xBFTime [s],Level (m)\r\n0,1.5\r\n0.25,-1234.5",
           "Tank\n\nby,me\n,,\nlevel , time_ms,note,\n 1.5 ,0,\"a, \"\"b\"\"\nc\",\n\n-1234.5,250\n,,,\n",
           "sep=;\ntime_s;level\n0;1,5\n0,25;-1.234,5\n",
           "t/ms\tlevel\n0\t1,5\n250\t\u22121\u00a0234,5\n",
           "\"time\",\"level\"\n\"0s\",\"150%\"\n\"250 ms\",\"-1,234.5\"\n",
           ",time_ns,level\n0,0,1.5E+00\n1,2.50E+08,-1.2345e3\n",
           "# a comment, \"open\ntime,level\n14:05:09.9,1.5\ntime,level\n14:05:10.15,-1234.5\n",
           "timestamp,level\n2024-02-29T23:59:59.9Z,1.5\n2024-03-01 01:00:00.15+01:00,-1234.5\n",
           "time (s),level\n1709251199.9,1.5\n1709251200.15,-1234.5\n",
       }) {
    SCOPED_TRACE(text);
    const auto device = CsvWith("read: {level: lreal}", text).Open();
    EXPECT_EQ(device->Read(0, kOrigin), Value::Real(1.5));
    EXPECT_EQ(device->Read(0, kOrigin + 250ms - 1ns), Value::Real(1.5));
    EXPECT_EQ(device->Read(0, kOrigin + 250ms), Value::Real(-1234.5));
  }
}

TEST(CsvDevice, RefusesWhatItWouldHaveToGuess) {
  for (const auto& [text, error] : std::vector<std::pair<std::string, std::string>>{
           {"time,level\n0,1\n", "r.csv:2:1: time 0 has no unit"},
           {"time_s;level\n0;1.234\n", "r.csv:2:3: '1.234' could be a fraction or thousands"},
           {"time_s,level\n0,\"1,234\"\n", "could be a fraction or thousands"},
           {"time_s;level\n0;1,5\n1;2.5\n", "r.csv:3:3: '2.5' is not a number with a decimal comma"},
           {"time_s,level\n0,1,5\n", "r.csv:2:5: this row has more cells"},
           {"time_s,level\n1,1\n0,1\n", "r.csv:3:1: time 0 is before"},
           {"time_s,level\n0,1\n,2\n", "this row has no time"},
           {"time_s,level\nnan,1\n", "'nan' is not a time"},
           {"time_s,level\n01/02/2024 10:00,1\n", "is not a time such as"},
           {"time_s,levle\n0,1\n", "has no column 'level'; did you mean 'levle'?"},
           {"time_s,level,Level\n0,1,2\n", "two columns"},
           {"when,level\n0,1\n", "name it with `time`"},
           {"time_s,level\n0,\"1\n1,2\n", "r.csv:2:3: this quote is never closed"},
           {"time_s,level\n", "has no values"},
           {"", "is empty"},
       }) {
    EXPECT_THAT(CsvWith("read: {level: lreal}", text).errors, HasSubstr(error)) << text;
  }
  EXPECT_THAT(CsvWith("read: {n: int}", "time_s,n\n0,1.5\n").errors, HasSubstr("not a value of type int"));
}

TEST(CsvDevice, KeysSettleWhatTheFileLeavesOpen) {
  const std::string keys =
      "time: when, time_unit: ms, decimal: comma, read: {n: {type: dint, column: Count}}";
  EXPECT_EQ(CsvWith(keys, "when;Count\n5;1.234\n").Open()->Read(0, kOrigin + 5ms), Value::Integer(1234));
}

TEST(CsvDevice, FailsBeforeTheFirstRowOnErrorValuesAndIfAskedAfterTheLast) {
  const std::string text = "time_s,a,b\n1,10,TRUE\n2,,\n3,30,false\n4,#N/A,\n5,50,\n";
  const auto device =
      CsvWith("at_end: fail, read: {a: {interpolate: true}, b: bool}", text).Open(kOrigin + 1h);
  const auto read = [&](Index channel, Duration time) { return device->Read(channel, kOrigin + 1h + time); };
  EXPECT_EQ(read(0, 999ms), std::nullopt);
  EXPECT_EQ(read(0, 1500ms), Value::Real(15));
  EXPECT_EQ(read(1, 2s), Value::Bool(true));
  EXPECT_EQ(read(0, 3500ms), Value::Real(30));
  EXPECT_EQ(read(0, 4s), std::nullopt);
  EXPECT_EQ(read(1, 5s), Value::Bool(false));
  EXPECT_EQ(read(1, 5s + 1ns), std::nullopt);
}

TEST(CsvDevice, RaisesEventsAtTheRowsInstants) {
  for (const auto& [events, seconds] : std::vector<std::pair<std::string, std::vector<double>>>{
           {"rows", {0, 1, 2, 4, 5}}, {"changes", {1, 4, 5}}, {"rising", {1, 5}}, {"falling", {4}}}) {
    const auto device =
        CsvWith("read: {b: {type: bool, events: " + events + "}}", "t_s,b\n0,0\n1,1\n2,1\n3,\n4,0\n5,1\n")
            .Open();
    std::vector<double> raised;
    for (Instant next; (next = device->NextEvent()) != kNever;) {
      EXPECT_FALSE(device->TakeEvent(next - 1ns));
      raised.push_back(Seconds(device->TakeEvent(next).value().at - kOrigin));
    }
    EXPECT_EQ(raised, seconds) << events;
  }
}

}  // namespace
}  // namespace takt
