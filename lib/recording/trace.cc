#include "lib/recording/trace.h"

#include <algorithm>
#include <map>

#include "core/random.h"
#include "core/report/columns.h"
#include "core/report/notice_text.h"
#include "core/report/summary.h"
#include "lib/recording/perfetto.h"

namespace takt {
namespace {

class Tracer {
 public:
  Tracer(const RecordingReader& reader, std::ostream& out)
      : plan_(reader.outline()),
        columns_(plan_),
        writer_(out),
        nodes_(plan_.nodes.size()),
        tasks_(plan_.tasks.size()) {
    for (const Index node : reader.header().run.nodes) {
      const Track group = writer_.AddGroup(plan_.nodes[node].name);
      nodes_[node] = {group, writer_.AddTrack(group, "bus"), writer_.AddTrack(group, "notices")};
      for (const Index actor : plan_.nodes[node].actors) {
        for (const Index task : plan_.actors[actor].tasks)
          tasks_[task].track = writer_.AddTrack(group, plan_.tasks[task].name);
      }
    }
  }

  // A body is drawn once its instance is known, and before the bodies that it leads to: Perfetto keeps the
  // file's order among equal instants.
  void Take(const RecordedStep& step) {
    if (const auto* ended = std::get_if<stimulus::BodyEnded>(&step.stimulus)) {
      std::vector<call::Send> sends;
      for (const HostCall& call : step.calls) {
        if (const auto* send = std::get_if<call::Send>(&call)) sends.push_back(*send);
      }
      if (sends.empty()) {
        tasks_[ended->task].undrawn.push_back(*ended);
      } else {
        DrawBody(*ended, sends.front().stamp.instance, sends.front().stamp.released, sends);
      }
      if (tasks_[ended->task].undrawn.size() > kRemembered) DrawUnused(ended->task, kRemembered);
    }
    for (const HostCall& call : step.calls) {
      const auto* event = std::get_if<Event>(&call);
      if (event == nullptr) continue;
      std::visit([&](const auto& kind) { On(step, kind); }, *event);
      if (const std::optional<Columns::Row> row = columns_.RowOf(*event)) DrawValue(step.node, *row);
    }
  }

  void Close() {
    for (Index task = 0; task < tasks_.size(); ++task) DrawUnused(task, 0);
  }

 private:
  using Track = PerfettoWriter::Track;
  static constexpr std::size_t kRemembered = 64;

  struct NodeTracks {
    Track group = 0;
    Track bus = 0;
    Track notices = 0;
  };
  struct TaskTrack {
    Track track = 0;
    std::deque<stimulus::BodyEnded> undrawn;
  };

  // One for each value and place that it goes to, since a flow cannot fork.
  static std::uint64_t Flow(Index signal, std::int64_t instance, Track to) {
    std::uint64_t state = to << 32U | signal;
    state = NextRandom(state) + static_cast<std::uint64_t>(instance);
    return NextRandom(state);
  }

  void On(const RecordedStep& /*step*/, const event::Completed& completed) {
    std::deque<stimulus::BodyEnded>& undrawn = tasks_[completed.task].undrawn;
    const auto body = std::ranges::find(undrawn, completed.ended, &stimulus::BodyEnded::ended);
    if (body == undrawn.end()) return;
    DrawBody(*body, completed.instance, completed.start, {});
    undrawn.erase(body);
  }

  void On(const RecordedStep& step, const event::Missed& missed) {
    writer_.Moment(
        tasks_[missed.task].track, step.now,
        {"missed, " + Describe(plan_, missed), {{"instance", missed.instance}, {"count", missed.count}}});
  }

  void On(const RecordedStep& step, const event::Arrived& arrived) {
    const Track bus = nodes_[step.node].bus;
    writer_.Moment(
        bus, arrived.arrived,
        {plan_.signals[arrived.signal].name + (arrived.late ? " (late)" : ""),
         {{"instance", arrived.instance}, {"transit_ns", (arrived.arrived - arrived.sent).count()}},
         {Flow(arrived.signal, arrived.instance, bus)}});
  }

  void On(const RecordedStep& step, const event::TookEffect& effect) {
    std::deque<event::TookEffect>& recent = effects_[{step.node, effect.signal}];
    recent.push_back(effect);
    if (recent.size() > kRemembered) recent.pop_front();
  }

  void On(const RecordedStep& step, const event::Notice& notice) {
    writer_.Moment(nodes_[step.node].notices, notice.at, {DescribeNotice(plan_, notice)});
  }

  template <typename Other>
  void On(const RecordedStep& /*step*/, const Other& /*event*/) {}

  void DrawBody(const stimulus::BodyEnded& body, std::int64_t instance, Instant start,
                const std::vector<call::Send>& sends) {
    const TaskPlan& task = plan_.tasks[body.task];
    const Index node = plan_.NodeOf(body.task);
    const Track track = tasks_[body.task].track;
    PerfettoWriter::Mark mark{task.name,
                              {{"instance", instance}, {"after_release_ns", (body.began - start).count()}}};
    for (const SignalInput& input : task.signal_inputs) {
      const std::deque<event::TookEffect>& recent = effects_[{node, input.signal}];
      const auto latched = std::find_if(recent.rbegin(), recent.rend(),
                                        [&](const auto& effect) { return effect.at <= start; });
      if (input.chained || latched != recent.rend())
        mark.flows_in.push_back(
            Flow(input.signal, input.chained ? instance : latched->stamp.instance, track));
    }
    for (const call::Send& send : sends) {
      std::set<Track> places;
      for (const Index reader : plan_.signals[send.signal].readers) {
        places.insert(tasks_[reader].track);
        if (plan_.NodeOf(reader) != node) places.insert(nodes_[plan_.NodeOf(reader)].bus);
      }
      places.erase(0);  // of nodes that did not record
      for (const Track place : places) mark.flows_out.push_back(Flow(send.signal, instance, place));
    }
    writer_.Slice(track, body.began, body.ended, mark);
  }

  void DrawUnused(Index task, std::size_t keep) {
    for (auto& undrawn = tasks_[task].undrawn; undrawn.size() > keep; undrawn.pop_front()) {
      writer_.Slice(tasks_[task].track, undrawn.front().began, undrawn.front().ended,
                    {plan_.tasks[task].name + " (result not used)"});
    }
  }

  void DrawValue(Index node, const Columns::Row& row) {
    Track& graph = graphs_[row.column];
    if (graph == 0) graph = writer_.AddGraph(nodes_[node].group, columns_[row.column].name);
    writer_.Sample(graph, row.at, AsNumber(columns_[row.column].type, row.value));
  }

  const Plan& plan_;
  Columns columns_;
  PerfettoWriter writer_;
  std::vector<NodeTracks> nodes_;
  std::vector<TaskTrack> tasks_;
  std::map<Index, Track> graphs_;                                             // by column
  std::map<std::pair<Index, Index>, std::deque<event::TookEffect>> effects_;  // by node and signal
};

}  // namespace

void WriteTrace(RecordingReader& reader, std::ostream& out) {
  Tracer tracer(reader, out);
  while (const std::optional<RecordedStep> step = reader.Next()) tracer.Take(*step);
  tracer.Close();
}

}  // namespace takt
