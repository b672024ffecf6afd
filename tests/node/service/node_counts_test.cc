#include "node/service/node_counts.h"

#include <gmock/gmock.h>
#include <google/protobuf/util/message_differencer.h>

#include <set>

#include "tests/core/load/loaded.h"

namespace takt {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::util::MessageDifferencer;

// Node `here` has a replica, a writer of a device, the end of a transaction, and signals from near and far.
constexpr const char* kCountedSystem = R"(
signals: {near: {x: lreal}, far: {x: lreal}}
nodes:
  here:
    devices:
      plant: {driver: st_plant, inputs: {u: lreal}, states: {x: 0}, derivatives: {x: u}, outputs: {y: x}}
  there: {}
transactions: {loop: {period: 10ms, deadline: 8ms, actors: [sensor, controller, actuator]}}
actors:
  sensor: {node: here, outputs: {near.x: plant.y}}
  controller:
    node: [here, there]
    blocks: {pi: {type: pid, kp: 1, in: {setpoint: 1.0, measured: near.x}}}
    outputs: {far.x: pi.out}
  actuator: {node: here, outputs: {plant.u: {value: far.x, safe: 0}}}
)";

void ChangeEveryField(Message& message);

// `index` is that of an element, or -1 if the field is not repeated.
void ChangeField(Message& message, const FieldDescriptor* field, int index) {
  const google::protobuf::Reflection& r = *message.GetReflection();
  const bool single = index < 0;
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return ChangeEveryField(single ? *r.MutableMessage(&message, field)
                                     : *r.MutableRepeatedMessage(&message, field, index));
    case FieldDescriptor::CPPTYPE_UINT64:
      return single ? r.SetUInt64(&message, field, 7) : r.SetRepeatedUInt64(&message, field, index, 7);
    case FieldDescriptor::CPPTYPE_STRING:
      return single ? r.SetString(&message, field, "7") : r.SetRepeatedString(&message, field, index, "7");
    case FieldDescriptor::CPPTYPE_INT64:
      return r.SetInt64(&message, field, 7);
    case FieldDescriptor::CPPTYPE_UINT32:
      return r.SetUInt32(&message, field, 7);
    case FieldDescriptor::CPPTYPE_INT32:
      return r.SetInt32(&message, field, 7);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return r.SetDouble(&message, field, 7);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return r.SetFloat(&message, field, 7);
    case FieldDescriptor::CPPTYPE_ENUM:
      return r.SetEnumValue(&message, field, 1);
    case FieldDescriptor::CPPTYPE_BOOL:
      return r.SetBool(&message, field, !r.GetBool(message, field));
  }
}

// Names and bucket bounds stay, since they say what a count belongs to.
void ChangeEveryField(Message& message) {
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message.GetDescriptor()->field(i);
    if (field->name() == "name" || field->name() == "bounds_ns") continue;
    const int size = field->is_repeated() ? message.GetReflection()->FieldSize(message, field) : 0;
    for (int index = field->is_repeated() ? 0 : -1; index < size; ++index) ChangeField(message, field, index);
  }
}

// Collects lines such as "sensor.period_ns", and "no sensor.states_taken" for a field that is absent.
class LostFields final : public MessageDifferencer::Reporter {
 public:
  using Path = std::vector<MessageDifferencer::SpecificField>;

  explicit LostFields(const v1::NodeStatus& before) : before_(before) {}

  void ReportAdded(const Message& /*a*/, const Message& /*b*/, const Path& path) override { Note("", path); }
  void ReportDeleted(const Message& /*a*/, const Message& /*b*/, const Path& path) override {
    Note(path.back().field->has_presence() ? "no " : "", path);
  }
  void ReportModified(const Message& /*a*/, const Message& /*b*/, const Path& path) override {
    if (path.back().field->cpp_type() != FieldDescriptor::CPPTYPE_MESSAGE) Note("", path);
  }

  std::set<std::string> lines;

 private:
  void Note(const std::string& prefix, const Path& path) {
    std::string owner = path[0].field->name();
    if (path[0].index >= 0) {
      const Message& entry =
          v1::NodeStatus::GetReflection()->GetRepeatedMessage(before_, path[0].field, path[0].index);
      owner = entry.GetReflection()->GetString(entry, entry.GetDescriptor()->FindFieldByName("name"));
    }
    lines.insert(prefix + owner + (path.size() > 1 ? "." + path[1].field->name() : ""));
  }

  const v1::NodeStatus& before_;
};

TEST(NodeCounts, AnApplyKeepsEveryFieldThatThePlanDoesNotDefine) {
  const auto plan = testing::MustLoad(kCountedSystem);
  v1::NodeStatus before = NodeCounts(*plan, 0).status();
  ChangeEveryField(before);

  LostFields lost(before);
  MessageDifferencer differencer;
  differencer.ReportDifferencesTo(&lost);
  differencer.Compare(before, NodeCounts(*plan, 0, before).status());

  // A count does not belong in this list.
  std::set<std::string> defined{"loop.period_ns",      "loop.deadline_ns",       "loop.ends_here",
                                "near.produced",       "far.produced",           "controller.parameters",
                                "sensor.outputs_safe", "controller.outputs_safe"};
  for (const std::string actor : {"sensor", "controller", "actuator"})
    defined.insert({actor + ".transaction", actor + ".period_ns", actor + ".deadline_ns"});
  defined.insert({"no sensor.states_taken", "no actuator.states_taken", "no sensor.output_jitter",
                  "no controller.output_jitter", "no near.transit", "no near.disagreements"});
  EXPECT_THAT(lost.lines, ::testing::ContainerEq(defined));
}

TEST(NodeCounts, ANewNameOrNewBucketsBeginAtZero) {
  const auto plan = testing::MustLoad(kCountedSystem);
  v1::NodeStatus before = NodeCounts(*plan, 0).status();
  ChangeEveryField(before);
  std::string text = testing::Replaced(kCountedSystem, "deadline: 8ms", "deadline: 9ms");
  text = testing::Replaced(testing::Replaced(text, "[sensor,", "[probe,"), "  sensor:", "  probe:");
  const auto next = testing::MustLoad(text);

  const v1::NodeStatus after = NodeCounts(*next, 0, before).status();
  const v1::NodeStatus fresh = NodeCounts(*next, 0).status();
  EXPECT_EQ(after.actors(0).name(), "probe");
  EXPECT_EQ(after.actors(0).DebugString(), fresh.actors(0).DebugString());
  EXPECT_EQ(after.transactions(0).latency().DebugString(), fresh.transactions(0).latency().DebugString());
  EXPECT_EQ(after.transactions(0).instances(), 7);
}

}  // namespace
}  // namespace takt
