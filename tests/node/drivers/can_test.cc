// Without a kernel. tests/lab/devices/test_can.py has the real socket, and tests/system/test_can_dbc.py
// compares the arithmetic with cantools.
#include <fmt/core.h>

#include <deque>
#include <map>

#include "node/drivers/can_link.h"
#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr const char* kDriveDbc = R"(VERSION ""
NS_ :
	CM_
	BA_
	SIG_VALTYPE_
BS_:
BU_: Takt Drive
BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
 SG_ Spare : 0|8@1+ (1,0) [0|0] "" Vector__XXX
BO_ 385 Status: 4 Drive
 SG_ Speed : 0|16@1- (0.5,0) [0|0] "rpm" Takt
 SG_ Heat : 16|8@1+ (1,-40) [-40|210] "C" Takt
 SG_ Ready : 24|1@1+ (1,0) [0|1] "" Takt
BO_ 513 Command: 4 Takt
 SG_ Torque : 7|12@0- (0.1,0) [-100|100] "Nm" Drive
 SG_ Mode : 16|8@1+ (1,0) [0|0] "" Drive
 SG_ Ready : 24|1@1+ (1,0) [0|1] "" Drive
BO_ 769 Pages: 3 Takt
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Drive
 SG_ Gain m1 : 8|8@1+ (1,0) [0|0] "" Drive
 SG_ Limit m2 : 8|8@1+ (1,0) [0|0] "" Drive
 SG_ Life : 16|8@1+ (1,0) [0|0] "" Drive
BO_ 2348810241 TSC1: 8 Takt
 SG_ Asked : 8|16@1+ (0.125,0) [0|8031.875] "rpm" Drive
 SG_ Share : 24|8@1+ (1,-125) [-125|125] "%" Drive
BO_ 770 Nested: 8 Drive
 SG_ Outer M : 0|8@1+ (1,0) [0|0] "" Takt
 SG_ Inner m1M : 8|8@1+ (1,0) [0|0] "" Takt
 SG_ Deep m1 : 16|8@1+ (1,0) [0|0] "" Takt
 SG_ Beyond : 60|8@1+ (1,0) [0|0] "" Takt
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_ "VFrameFormat" BO_ 2348810241 3;
BA_ "GenMsgCycleTime" BO_ 385 1000;
BA_ "GenMsgCycleTime" BO_ 769 100;
BA_ "GenSigStartValue" SG_ 513 Mode 7;
SG_MUL_VAL_ 770 Deep Inner 1-1;
)";

// The link, with the test as both its socket and its news. Frames are written as for cansend.
class CanRig final : public LinkNews {
 public:
  explicit CanRig(const std::string& keys, const std::string& dbc = kDriveDbc) {
    const Driver read = [this](Fields& fields, LoadContext& context) {
      layout = ReadCanLayout(fields, context, pace);
      return DeviceModel{};
    };
    const std::string errors = DescribedDevice(read, "{dbc: d.dbc, " + keys + "}", dbc).errors;
    if (!errors.empty()) throw std::invalid_argument(errors);
    values_.resize(layout.channels.size());
    link = MakeCanLink(layout, pace, [this] {
      auto socket = std::make_unique<Socket>(*this);
      socket->Check();
      return socket;
    });
    link->Listen(*this);
  }

  void Hear(CanId id, const std::vector<std::uint8_t>& data, LinkClock::time_point at = LinkClock::now()) {
    CanFrame frame{id, data.size()};
    std::ranges::copy(data, frame.data.begin());
    incoming_.push_back({frame, false, at});
    link->Listen(*this);
  }

  LinkAnswer Write(const std::map<Index, double>& numbers) {
    std::vector<Index> outputs;
    for (const auto& [output, number] : numbers) {
      const bool is_bool = layout.channels[output].type == Type::kBool;
      values_[output] = is_bool ? Value::Bool(number != 0) : Value::Real(number);
      outputs.push_back(output);
    }
    return link->Deliver(outputs, values_, *this);
  }

  void AcknowledgeAll() {
    for (const CanFrame& frame : std::exchange(queue, {})) incoming_.push_back({frame, true, {}});
    acknowledges = true;
  }

  bool TellsSoon(Index channel, const std::string& text) {
    return DeviceSoon([&](Instant /*at*/) {
      link->Listen(*this);
      return told[channel].find(text) != std::string::npos;
    });
  }

  void Reading(Index input, Value value, LinkClock::time_point at) override {
    told[input] = FormatValue(layout.channels[input].type, value);
    taken = at;
  }
  void Fail(Index channel, const std::string& problem) override { told[channel] = problem; }
  void FailAll(const std::string& problem) override {
    for (Index channel = 0; channel < values_.size(); ++channel) Fail(channel, problem);
  }
  void Resend() override { resends = true; }

  LinkPace pace{.timeout = std::chrono::milliseconds(2)};
  CanLayout layout;
  std::unique_ptr<DeviceLink> link;
  std::map<Index, std::string> told;
  LinkClock::time_point taken;
  bool resends = false;
  std::vector<std::string> sent;
  std::vector<CanFrame> queue;  // not yet acknowledged
  bool acknowledges = true;
  std::string fault;

 private:
  struct Socket final : CanSocket {
    explicit Socket(CanRig& owner) : rig(owner) {}
    int descriptor() const override { return -1; }
    std::optional<Received> Receive() override {
      Check();
      if (rig.incoming_.empty()) return std::nullopt;
      const Received received = rig.incoming_.front();
      rig.incoming_.pop_front();
      return received;
    }
    Sent Send(const CanFrame& frame) override {
      std::string text = frame.id.ToString().substr(2) + "#";
      if (frame.fd) text += frame.bit_rate_switch ? "#1" : "#0";
      for (std::size_t i = 0; i < frame.length; ++i) text += fmt::format("{:02X}", frame.data[i]);
      rig.sent.push_back(text);
      rig.queue.push_back(frame);
      if (rig.acknowledges) rig.AcknowledgeAll();
      return Sent::kQueued;
    }
    bool HasBacklog() const override { return !rig.queue.empty(); }
    void Check() const override {
      if (!rig.fault.empty()) throw std::runtime_error(rig.fault);
    }
    CanRig& rig;
  };

  std::vector<std::optional<Value>> values_;
  std::deque<CanSocket::Received> incoming_;
};

std::string CanErrors(const std::string& keys, const std::string& dbc = kDriveDbc) {
  return DescribedDevice(HardwareDriver("can"), "{interface: can0, dbc: d.dbc, " + keys + "}", dbc).errors;
}

TEST(CanDevice, ReadsWithTheTimeOfArrivalAndTakesAValueOutsideTheRangeForNone) {
  CanRig rig("read: {speed: Speed, heat: Heat, ready: Status.Ready, any: {signal: Heat, range: none}}");
  const LinkClock::time_point at = LinkClock::now() - std::chrono::milliseconds(7);
  rig.Hear({0x181}, {0xFD, 0xFF, 250, 1}, at);
  EXPECT_EQ(rig.told, (std::map<Index, std::string>{{0, "-1.5"}, {1, "210"}, {2, "1"}, {3, "210"}}));
  EXPECT_EQ(rig.taken, at);
  EXPECT_EQ(rig.layout.channels[2].type, Type::kBool);
  rig.Hear({0x181}, {4, 0, 251, 0});
  EXPECT_EQ(rig.told[0], "2");
  EXPECT_THAT(rig.told[1], HasSubstr("gives 211 (raw 0xFB), which is outside the signal's range"));
  EXPECT_EQ(rig.told[3], "211");
}

TEST(CanDevice, TakesNoReadingFromAShortFrameAnotherKindOfIdAnotherPageOrItsOwnFrame) {
  CanRig rig(
      "max_age: 5ms, read: {speed: Speed, gain: Gain, own: {id: 1, byte: 0, format: uint8}}, "
      "write: {out: {id: 1, byte: 0, format: uint8}}");
  rig.Hear({0x181, true}, {1, 0, 0, 0});
  rig.Hear({0x181}, {1, 0, 0});
  rig.Hear({0x301}, {2, 9, 0});
  rig.Write({{3, 5}});
  EXPECT_TRUE(rig.TellsSoon(0, "the frame 0x181 has 3 bytes, and 4 are expected"));
  EXPECT_TRUE(rig.TellsSoon(1, "only with other multiplexed signals"));
  EXPECT_TRUE(rig.TellsSoon(2, "no frame 0x001 has come for 5ms"));
  EXPECT_EQ(rig.taken, LinkClock::time_point{});
}

TEST(CanDevice, TheAgeLimitFollowsFromTheCycleTimeUnlessItIsGiven) {
  const auto limits = [](const std::string& keys) {
    const CanRig rig(keys + "read: {a: Speed, b: Gain, c: Torque, d: {signal: Heat, max_age: 7s}}");
    std::vector<std::string> texts;
    for (Index input = 0; input < 4; ++input) texts.push_back(FormatDuration(rig.pace.AgeLimit(input, {})));
    return texts;
  };
  EXPECT_THAT(limits(""), ElementsAre("3s", "600ms", "500ms", "7s"));
  EXPECT_THAT(limits("max_age: 20ms, "), ElementsAre("20ms", "20ms", "20ms", "7s"));
}

TEST(CanDevice, WritesSaturateAndOtherSignalsHaveTheirStartValues) {
  CanRig rig(
      "write: {torque: Torque, asked: Asked, raw: {id: 5, start_bit: 4, bits: 6, signed: true, length: 2}}");
  for (const double torque : {-0.1, 1e9, -1e9}) rig.Write({{0, torque}});
  rig.Write({{1, 1e9}});
  for (const double raw : {32.0, -33.0}) rig.Write({{2, raw}});
  EXPECT_THAT(rig.sent, ElementsAre("201#FFF00700", "201#3E800700", "201#C1800700",
                                    "0C000001#FFFFFAFFFFFFFFFF", "005#F001", "005#0002"));
}

TEST(CanDevice, PlacesChannelsByPositionInClassicAndFdFrames) {
  CanRig rig(
      "write: {a: {id: 1, byte: 1, format: int16, byte_order: motorola, scale: 0.5}, "
      "b: {id: 2, extended: true, byte: 8, format: float32}, "
      "c: {id: 3, start_bit: 2, bits: 1, length: 1, bit_rate_switch: true}, d: {signal: Mode, id: 0x202, fd: "
      "true}}");
  for (const auto& [output, value] : std::map<Index, double>{{0, 129}, {1, 1.5}, {2, 1}, {3, 3}})
    rig.Write({{output, value}});
  EXPECT_THAT(rig.sent, ElementsAre("001#0001020000000000", "00000002##000000000000000000000C03F", "003##104",
                                    "202##000000300"));
}

TEST(CanDevice, SendsAFrameForEachValueOfTheMultiplexor) {
  CanRig rig("write: {gain: Gain, limit: Limit, life: Life}");
  rig.Write({{0, 0x11}, {1, 0x22}, {2, 0x33}});
  rig.Write({{1, 0x44}});
  EXPECT_THAT(rig.sent, ElementsAre("301#011133", "301#022233", "301#024433"));
}

TEST(CanDevice, SendsNoFrameWhileOneOfItsChannelsHasNoValue) {
  CanRig rig("write: {torque: Torque, mode: Mode}");
  EXPECT_THAT(rig.Write({{0, 1}}).problem, HasSubstr("also holds 'mode', which has no value"));
  rig.link->Leave(false);
  EXPECT_THAT(rig.sent, IsEmpty());
}

TEST(CanDevice, QueuesNothingBehindAFrameThatNobodyAcknowledges) {
  CanRig rig("write: {mode: Mode}");
  rig.acknowledges = false;
  for (const double mode : {1, 2, 3}) EXPECT_THAT(rig.Write({{0, mode}}).problem, HasSubstr("acknowledges"));
  rig.AcknowledgeAll();
  EXPECT_EQ(rig.Write({{0, 0}}).kind, LinkAnswer::Kind::kGood);
  EXPECT_TRUE(rig.resends);
  rig.link->Leave(false);
  EXPECT_THAT(rig.sent, ElementsAre("201#00000100", "201#00000000"));
}

TEST(CanDevice, LeavesItsLastValuesBehindAStuckFrameUnlessAnotherDeviceTakesOver) {
  for (const bool gives_way : {false, true}) {
    CanRig rig("write: {mode: Mode}");
    rig.acknowledges = false;
    rig.Write({{0, 9}});
    rig.Write({{0, 0}});
    rig.link->Leave(gives_way);
    EXPECT_EQ(rig.sent.back(), gives_way ? "201#00000900" : "201#00000000");
  }
}

TEST(CanDevice, RecoversFromAFrameThatVanishesAndFromAFaultOfTheInterface) {
  CanRig rig("read: {speed: Speed}, write: {mode: Mode}");
  const auto delivers = [&](Instant /*at*/) {
    rig.link->Listen(rig);
    return rig.Write({{1, 1}}).kind == LinkAnswer::Kind::kGood;
  };
  rig.acknowledges = false;
  EXPECT_FALSE(delivers({}));
  rig.queue.clear();
  rig.acknowledges = true;
  EXPECT_TRUE(DeviceSoon(delivers));

  rig.fault = "bus-off";
  EXPECT_FALSE(delivers({}));
  EXPECT_EQ(rig.told[0], "bus-off");
  rig.fault.clear();
  EXPECT_TRUE(DeviceSoon(delivers));
}

TEST(CanDevice, OpensWithoutItsInterface) {
  const auto device = DescribedDevice(HardwareDriver("can"),
                                      "{interface: takt-none, read: {x: {id: 1, byte: 0, format: int8}}}")
                          .Open();
  EXPECT_TRUE(DeviceSoon([&](Instant at) {
    const std::string problem = device->Health().channels[0].problem;
    return !device->Read(0, at) && (problem.starts_with("there is no interface takt-none") ||
                                    problem.starts_with("cannot open a CAN socket"));
  }));
}

TEST(CanDevice, RefusesWhatItCannotDoByNameAndOnlyIfItIsUsed) {
  EXPECT_EQ(CanErrors("read: {a: Outer}"), "");
  const std::vector<std::pair<std::string, std::string>> rows{
      {"read: {a: Sped}", "no signal 'Sped'; did you mean 'Speed'?"},
      {"read: {a: Ready}", "name one, as in Status.Ready or Command.Ready"},
      {"read: {a: Spare}", "belongs to no message"},
      {"read: {a: Deep}", "d.dbc:29:6: the signal Nested.Deep is under extended multiplexing"},
      {"read: {a: Beyond}", "d.dbc:30:6: the signal Nested.Beyond needs 9 bytes, and its message has 8"},
      {"read: {a: {signal: Speed, scale: 2}}", "the DBC file says that"},
      {"read: {a: {signal: Heat, range: [300, 400]}}", "hold no value in this range"},
      {"read: {a: {signal: Heat, length: 2}}", "needs 3 bytes"},
      {"read: {a: {id: 0x800, extended: false, byte: 0, format: int8}}", "a standard id ends at 0x7FF"},
      {"read: {a: {id: 1, byte: 63, format: int16}}", "ends after the 64 bytes"},
      {"read: {a: {id: 1, bits: 3}}", "needs either `byte` or `start_bit`"},
      {"write: {a: Page}", "is a multiplexor"},
      {"write: {a: Mode, b: Mode}", "'a' and 'b' are both in the frame 0x201, and share bits"},
      {"write: {a: {id: 1, byte: 0, format: int16}, b: {id: 1, start_bit: 15, bits: 1}}", "share bits"},
      {"write: {a: Mode, b: {id: 0x201, byte: 0, format: int8}}", "not from one message"},
      {"write: {a: {signal: Mode, fd: true}, b: {signal: Torque, fd: false}}", "differ in `fd`"},
      {"write: {a: Mode, b: {signal: Torque, length: 2}}", "ends after its frame's `length` of 2"},
      {"write: {a: {id: 1, byte: 8, format: int8, fd: false}}", "has `fd: false`"},
      {"write: {a: {id: 1, byte: 0, format: int8, length: 9}}", "or 12, 16"},
  };
  for (const auto& [keys, error] : rows) EXPECT_THAT(CanErrors(keys), HasSubstr(error)) << keys;
}

TEST(DbcFile, IsReadAsToolsAndEditorsSaveIt) {
  const std::string message = "BO_ 1 A: 4 X\n SG_ S : 0|32@1- (2E+000,0) [0|0] \"\" X\n";
  const std::string last = "SIG_VALTYPE_ 1 S : 1;";
  const std::vector<std::string> files{
      "\xEF\xBB\xBF" + message + last,
      "BO_ 1 A : 4 X \r\n\tSG_ S: 0|32@1-(+2.,-0)[-1.79769313486232E+308|1.79769313486232E+308]\"\xB0\x81\" "
      "X,\r\n Y\r\n" +
          last + "\r\n\x1a",
      message + "CM_ SG_ 1 S \"two;\nBO_ 1 A: 8 X\n SG_ S \\\"lines\\\"\n\";\n" + last,
      message + "CM_ \"a 5\" wheel\";\nCM_ \"in C:\\\";\nCM_ \"no semicolon\"\n" + last,
      message + "// a \" remark\nVAL_ 1 S 0 \"off\"\n 1 \"on\" ; " + last,
  };
  for (const std::string& file : files) {
    CanRig rig("read: {s: A.S}", file);
    rig.Hear({1}, {0, 0, 0xC0, 0x3F});
    EXPECT_EQ(rig.told[0], "3") << file;
  }
}

TEST(DbcFile, FaultsAreToldAtTheirLine) {
  const std::string message = "BO_ 1 A: 4 X\n SG_ S : 0|8@1+ ";
  const std::vector<std::pair<std::string, std::string>> rows{
      {message + "(0,5,0) [0|0] \"\" X", "d.dbc:2:21: expected ')' after the offset, but found ','"},
      {message + "(1,0)\nBO_ 2 B: 1 X",
       "d.dbc:2:21: expected '[' before the minimum, but the statement ends"},
      {message + "(1,0) [0|0] \"\" X\nSG T : 8|8@1+", "d.dbc:3:1: expected a keyword"},
      {message + "(1,0) [0|0] \"\" X\nCM_ \"open;\nBA_ \"x\" BO_ 1 \"\";",
       "d.dbc:3:5: this text has no closing quote"},
      {message + "(0,0) [0|0] \"\" X", "d.dbc:2:6: the signal A.S has the factor 0"},
      {message + "(1,0) [300|400] \"\" X", "d.dbc:2:6: the signal S can have no value from 300 to 400"},
      {message + "(1,0) [0|0] \"\" X\nSIG_VALTYPE_ 1 S : 1;",
       "has 8 bits, and its SIG_VALTYPE_ is a float of 32"},
      {"<xml/>", "d.dbc:1:1: expected a keyword"},
      {"", "describes no message"},
  };
  for (const auto& [file, error] : rows)
    EXPECT_THAT(CanErrors("read: {s: S}", file), HasSubstr(error)) << file;
}

}  // namespace
}  // namespace takt
