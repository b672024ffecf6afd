// What needs a broker is in tests/system/test_mqtt.py.
#include <gmock/gmock.h>

#include "node/drivers/mqtt_payload.h"
#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

using ::testing::HasSubstr;

// The value as a literal, or the problem.
std::string FromPayload(const std::string& payload, const PayloadField& field) {
  const Parsed<Value> value = DecodePayload(payload, {&field, 1}).at(0);
  return value.value ? LiteralOf(field.conversion.type, *value.value) : value.error;
}

PayloadField FieldAt(std::vector<std::string> path, Type type = Type::kLreal) {
  return {.conversion = {.type = type}, .path = std::move(path)};
}

TEST(MqttPayload, ReadsNumbersAsSendersWriteThem) {
  for (const std::string& payload : {std::string("21.5"), std::string(" 21.50\r\n"), std::string("2.15e1"),
                                     std::string("\xEF\xBB\xBF") + "21.5", std::string("21.5\0", 5)})
    EXPECT_EQ(FromPayload(payload, {}), "21.5") << payload;
  EXPECT_EQ(FromPayload("-40", {.conversion = {.scale = 0.5, .offset = 1}}), "-19");
}

TEST(MqttPayload, ABoolTakesTheCommonWordsOrOnlyItsOwn) {
  PayloadField field = FieldAt({}, Type::kBool);
  for (const char* word : {"true", "True", "ON", "on", "1"}) EXPECT_EQ(FromPayload(word, field), "true");
  for (const char* word : {"false", "OFF", "0"}) EXPECT_EQ(FromPayload(word, field), "false");
  EXPECT_THAT(FromPayload("2", field), HasSubstr("'2' is none of true, false"));
  field.words = {"open", "closed"};
  EXPECT_EQ(FromPayload("open", field), "true");
  EXPECT_EQ(FromPayload("closed", field), "false");
  EXPECT_THAT(FromPayload("ON", field), HasSubstr("'ON' is neither 'open' nor 'closed'"));
}

TEST(MqttPayload, FollowsAPathIntoJson) {
  const std::string payload = R"({"a": {"b": [1, 2.5]}, "text": "7", "state": "ON", "ok": false, "0": 3})";
  EXPECT_EQ(FromPayload(payload, FieldAt({"a", "b", "1"})), "2.5");
  EXPECT_EQ(FromPayload(payload, FieldAt({"text"})), "7");
  EXPECT_EQ(FromPayload(payload, FieldAt({"0"})), "3");
  EXPECT_EQ(FromPayload(payload, FieldAt({"state"}, Type::kBool)), "true");
  EXPECT_EQ(FromPayload(payload, FieldAt({"ok"}, Type::kBool)), "false");
  EXPECT_THAT(FromPayload(payload, FieldAt({"a", "b", "2"})), HasSubstr("has no member a.b.2"));
  EXPECT_THAT(FromPayload(payload, FieldAt({"text", "0"})), HasSubstr("has no member text.0"));
  EXPECT_EQ(FromPayload(R"({"s": "\")" + std::string(50, '[') + R"(", "x": 4})", FieldAt({"x"})), "4");
}

TEST(MqttPayload, ABadOneGivesTheCause) {
  struct Case {
    std::string payload;
    PayloadField field;
    std::string cause;
  };
  const PayloadField x = FieldAt({"x"});
  const std::vector<Case> cases{
      {"21,5", {}, "'21,5' is not a number"},
      {"21.5 C", {}, "is not a number"},
      {"nan", {}, "is not a number"},
      {"1e999", {}, "is not a number"},
      {"ON", {}, "`type: bool`"},
      {"", {}, "the sender has no value"},
      {"unavailable", {}, "the sender has no value, and says 'unavailable'"},
      {"unavailable", x, "the sender has no value"},
      {R"({"x": null})", x, "the sender has no value"},
      {R"({"x": 1})", {}, "name the member to read with `json`"},
      {R"({"x": [1]})", x, "'[1]' is not one value"},
      {R"({"x": 1)", x, "is not JSON"},
      {std::string("{\"x\": 1}\0}", 10), x, "is not JSON"},
      {"{\"x\": \"\xFF\"}", x, "is not JSON"},
      {"40000", FieldAt({}, Type::kInt), "the type int cannot hold '40000'"},
      {"a\n\x1B[2Jb", {}, "'a??[2Jb'"},
      {std::string(33, '[') + std::string(33, ']'), x, "more than 32 levels"},
      {"1" + std::string(kMaxMqttPayload, ' '), {}, "more than 65536 bytes"},
  };
  for (const Case& each : cases) EXPECT_THAT(FromPayload(each.payload, each.field), HasSubstr(each.cause));
}

TEST(MqttPayload, WritesTheShortestText) {
  const auto encoded = [](const PayloadField& field, std::optional<Value> value) {
    return EncodePayload({&field, 1}, {&value, 1});
  };
  EXPECT_EQ(encoded({}, Value::Real(-0.0)), "0");
  EXPECT_EQ(encoded(FieldAt({}, Type::kReal), Value::Real(0.1F)), "0.1");
  EXPECT_EQ(encoded(FieldAt({}, Type::kLint), Value::Integer(9007199254740993)), "9007199254740993");
  EXPECT_EQ(encoded({.conversion = {.scale = 0.1}}, Value::Real(0.3)), "3");
  EXPECT_EQ(encoded(FieldAt({}, Type::kBool), Value::Bool(true)), "true");
}

TEST(MqttPayload, TheOutputsOfATopicMakeOneObject) {
  const std::vector<PayloadField> fields{{0, {}, {"a", "x"}},
                                         {1, {.type = Type::kBool}, {"a", "y"}},
                                         {2, {.type = Type::kBool}, {"q\""}, {{"ON", "OFF"}}},
                                         {3, {}, {"unwritten"}}};
  const std::vector<std::optional<Value>> values{Value::Real(1.5), Value::Bool(true), Value::Bool(false), {}};
  EXPECT_EQ(EncodePayload(fields, values), R"({"a":{"x":1.5,"y":true},"q\"":"OFF"})");
}

TEST(MqttKeys, MistakesAreNamed) {
  if (const std::string reason = WhyDriverIsMissing("mqtt"); !reason.empty()) GTEST_SKIP() << reason;
  const auto errors = [](const std::string& keys) {
    return DescribedDevice(HardwareDriver("mqtt"), "{address: 127.0.0.1, " + keys + "}").errors;
  };
  EXPECT_EQ(errors("read: {x: {topic: t, json: 'a[0].b'}}, user: u, password_file: absent, ca_file: absent"),
            "");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"read: {x: a/+/b}", "wildcards"},
      {"read: {x: ''}", "topic takes 1 to 1024 bytes"},
      {"read: {x: {topic: t, json: a..b}}", "json takes a path"},
      {"read: {x: {topic: t, retained: accept}}", "needs `max_age: none`"},
      {"read: {x: {topic: t, retained: accept, max_age: none, events: changes}}", "is no event"},
      {"read: {x: {topic: t, payload_on: A, type: int}}", "of the type bool"},
      {"read: {x: {topic: t, payload_on: A, payload_off: A}}", "must differ"},
      {"read: {x: t}, write: {y: t}", "would read its own messages"},
      {"write: {x: t, y: t}", "its own member"},
      {"write: {x: {topic: t, json: a}, y: {topic: t, json: a.b}}", "its own member"},
      {"write: {x: {topic: t, json: a}, y: {topic: t, json: b, retain: true}}", "the same `retain`"},
      {"write: {x: {topic: t, json: 'a[0]'}}", "cannot be in a JSON array"},
      {"write: {x: t}, will: {topic: t}", "a topic of its own"},
      {"write: {x: t}, password_file: p", "needs a `user`"},
      {"write: {x: t}, user: u, password: p", "password_file"},
      {"write: {x: t}, tls: false, ca_file: c", "need TLS"},
      {"write: {x: t}, key_file: k", "go together"},
      {"write: {x: t}, keepalive: 1s", "from 5s"},
      {"write: {x: t}, protocol: 4", "5 or 3.1.1"},
  };
  for (const auto& [keys, error] : cases) EXPECT_THAT(errors(keys), HasSubstr(error)) << keys;
}

}  // namespace
}  // namespace takt
