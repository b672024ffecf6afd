// Format 1 is the memory of the first release's kernel, as it lay on x86-64 and arm64. The layouts below are
// that format, and never change. Only the names that they are given follow the kernel's.
#include "lib/recording/snapshot_migration.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "core/kernel/local_plan.h"

namespace takt {
namespace {

struct RawField {
  std::string_view name;
  std::size_t offset = 0;
  std::size_t width = 8;  // little-endian
};

template <std::size_t Count>
struct RawLayout {
  std::size_t size = 0;
  std::array<RawField, Count> fields;
};

template <std::size_t Count>
constexpr RawLayout<Count> LayoutOf(std::size_t size, const RawField (&fields)[Count]) {
  return {size, std::to_array(fields)};
}

constexpr auto kRawTimes = LayoutOf(24, {{"time.logical", 0}, {"time.told", 8}, {"time.done", 16}});
constexpr auto kRawStretch = LayoutOf(16, {{"stretch.first", 0}, {"stretch.last", 8}});
constexpr auto kRawNode = LayoutOf(32, {{"node.end", 0},
                                        {"node.pause", 8},
                                        {"node.outstanding", 16},
                                        {"node.sequences_left", 24, 4},
                                        {"node.clock_trusted", 28, 1},
                                        {"node.shutting_down", 29, 1},
                                        {"node.finished", 30, 1}});
constexpr auto kRawChannel = LayoutOf(
    24,
    {{"channel.read_at", 0}, {"channel.reading", 8}, {"channel.readable", 16, 1}, {"channel.failed", 17, 1}});
constexpr auto kRawScheduled =
    LayoutOf(24, {{"scheduled.at", 0}, {"scheduled.task", 8, 4}, {"scheduled.instance", 16}});
constexpr auto kRawActor = LayoutOf(48, {{"actor.running_task", 0, 4},
                                         {"actor.running_job", 4, 4},
                                         {"actor.releases", 8},
                                         {"actor.tunings", 16},
                                         {"actor.active_from", 24},
                                         {"actor.parameters_from", 32},
                                         {"actor.started_up", 40, 1},
                                         {"actor.stopped", 41, 1},
                                         {"actor.has_completed", 42, 1},
                                         {"actor.restarts", 43, 1},
                                         {"actor.has_new_parameters", 44, 1}});
constexpr auto kRawVersion = LayoutOf(64, {{"version.instance", 0},
                                           {"version.released", 8},
                                           {"version.birth", 16},
                                           {"version.updated", 24},
                                           {"version.effect", 32},
                                           {"version.rank_instant", 40},
                                           {"version.rank_instance", 48},
                                           {"version.own", 56, 1},
                                           {"version.partial", 57, 1}});
constexpr auto kRawSignal = LayoutOf(40, {{"signal.took_effect", 0},
                                          {"signal.awaited_until", 8},
                                          {"signal.new_variables", 16},
                                          {"signal.changes", 24},
                                          {"signal.remembered", 32}});
constexpr auto kRawRank = LayoutOf(16, {{"recent.instant", 0}, {"recent.instance", 8}});
constexpr auto kRawTask = LayoutOf(48, {{"task.next_instance", 0},
                                        {"task.last_good", 8},
                                        {"task.misses_in_a_row", 16},
                                        {"task.last_ran", 24},
                                        {"task.trigger_birth", 32},
                                        {"task.in_mode", 40, 1}});
constexpr auto kRawJob = LayoutOf(120, {{"job.stage", 0, 1},
                                        {"job.cause", 1, 1},
                                        {"job.culprit", 4, 4},
                                        {"job.awaited", 8, 4},
                                        {"job.fault", 12, 1},
                                        {"job.fault_file", 16, 4},
                                        {"job.fault_line", 20, 4},
                                        {"job.fault_column", 24, 4},
                                        {"job.instance", 32},
                                        {"job.order", 40},
                                        {"job.start", 48},
                                        {"job.expiry", 56},
                                        {"job.birth", 64},
                                        {"job.now", 72},
                                        {"job.dt", 80},
                                        {"job.latched", 88},
                                        {"job.ready", 96},
                                        {"job.began", 104},
                                        {"job.ended", 112}});
constexpr auto kRawInput = LayoutOf(32, {{"input.birth", 0},
                                         {"input.updated", 8},
                                         {"input.rank", 16},
                                         {"input.present", 24, 1},
                                         {"input.stale", 25, 1},
                                         {"input.fresh", 26, 1}});
constexpr auto kRawWrite = LayoutOf(16, {{"write.value", 0}, {"write.due", 8, 1}});
constexpr auto kRawReplica = LayoutOf(72, {{"replica.through", 0},
                                           {"replica.last_good", 8},
                                           {"replica.good", 16},
                                           {"replica.order", 24, 1},
                                           {"replica.missed", 32},
                                           {"replica.unsure", 40},
                                           {"replica.patient_for", 48},
                                           {"replica.patient_until", 56},
                                           {"replica.waiting", 64, 1}});
constexpr auto kRawPeer = LayoutOf(24, {{"peer.through", 0}, {"peer.silence", 8}, {"peer.unread", 16, 1}});
constexpr auto kRawSync = LayoutOf(48, {{"sync.announced", 0},
                                        {"sync.overdue", 8},
                                        {"sync.first", 16},
                                        {"sync.last", 24},
                                        {"sync.guessed", 32},
                                        {"sync.status", 40, 1}});
constexpr auto kRawTally = LayoutOf(48, {{"tally.transaction", 0, 4},
                                         {"tally.missed", 4, 1},
                                         {"tally.cause", 5, 1},
                                         {"tally.instance", 8},
                                         {"tally.start", 16},
                                         {"tally.ended", 24},
                                         {"tally.count", 32},
                                         {"tally.reports", 40, 4}});
constexpr std::size_t kRawStretches = 8;
constexpr std::size_t kRawWordHeader = 7;

class FirstFormat {
 public:
  FirstFormat(std::string_view bytes, const Plan& plan, Index node)
      : left_(bytes), plan_(plan), local_(plan, node) {}

  NamedState Read() {
    ReadTimers();
    Name(kRawTimes, 1);
    Name(kRawStretch, 1);
    const std::string_view earlier = Take(kRawStretches * kRawStretch.size);
    Name(kRawStretch, earlier, Length("node.stretches", Take(8), kRawStretches));
    Name(kRawNode, 1);
    ReadEach(Kind::kChannel, local_.channels, &FirstFormat::ReadChannel);
    ReadEach(Kind::kActor, local_.actors, &FirstFormat::ReadActor);
    ReadEach(Kind::kSignal, local_.signals, &FirstFormat::ReadSignal);
    ReadEach(Kind::kTask, local_.tasks, &FirstFormat::ReadTask);
    ReadEach(Kind::kActor, local_.actors, &FirstFormat::ReadReplica);
    ReadEach(Kind::kTransaction, local_.transactions, &FirstFormat::ReadTransaction);
    if (!left_.empty()) throw std::out_of_range("it is too long for its system");
    NamedState whole;
    for (const auto& [subject, part] : parts_) {
      for (const auto& [name, values] : part)
        whole[name].insert(whole[name].end(), values.begin(), values.end());
    }
    return whole;
  }

 private:
  enum class Kind : std::uint8_t { kNode, kChannel, kActor, kSignal, kTask, kTransaction };

  void ReadEach(Kind kind, const Subset& subset, void (FirstFormat::*read)(Index)) {
    for (const Index index : subset) {
      part_ = &parts_[{kind, index}];
      (this->*read)(index);
    }
  }

  // A heap of instants and timers, each timer's place in it, and its size.
  void ReadTimers() {
    struct Timer {
      const char* name;
      Kind kind;
      Index subject;
    };
    std::vector<Timer> timers;
    const auto add = [&](const char* name, Kind kind, const Subset& subset) {
      for (const Index index : subset) timers.push_back({name, kind, index});
    };
    add("timer.deadline", Kind::kTask, local_.tasks);
    add("timer.scheduled_write", Kind::kChannel, local_.channels);
    add("timer.effect", Kind::kSignal, local_.signals);
    add("timer.silence", Kind::kTask, local_.tasks);
    for (const Index actor : local_.actors) {
      if (!plan_.actors[actor].replicas.empty()) timers.push_back({"timer.patience", Kind::kActor, actor});
    }
    add("timer.arrival_start", Kind::kTransaction, local_.transactions);
    add("timer.release", Kind::kTask, local_.tasks);
    timers.push_back({"timer.end", Kind::kNode, 0});

    const std::string_view heap = Take(16 * (timers.size() + 1));
    const std::string_view places = Take(4 * timers.size());
    Take(4);
    for (std::size_t i = 0; i < timers.size(); ++i) {
      const auto place = static_cast<Index>(Number(places.substr(4 * i, 4)));
      if (place != kNoIndex && place >= timers.size()) throw std::out_of_range("a timer is out of place");
      part_ = &parts_[{timers[i].kind, timers[i].subject}];
      Add(timers[i].name,
          place == kNoIndex ? Nanos(kNever) : Number(heap.substr(std::size_t{16} * place, 8)));
    }
  }

  void ReadChannel(Index channel) {
    std::size_t capacity = 0;
    for (const Index task : local_.tasks) {
      for (const Output& output : plan_.tasks[task].channel_outputs) {
        if (output.target == channel && output.at_slot != kNoIndex)
          capacity = std::max<std::size_t>(capacity, plan_.tasks[task].queue);
      }
    }
    Name(kRawChannel, 1);
    ReadLine("channel.scheduled", kRawScheduled, capacity, 1);
  }

  void ReadActor(Index actor) {
    const MemoryLayout& layout = plan_.actors[actor].memory;
    Name(kRawActor, 1);
    std::vector<Value> memory(layout.initial.size());
    for (Value& value : memory) value.bits = Number(Take(8));
    StateNamer::SavingTo(*part_).Memory(layout, memory);
    Values("actor.parameters", Take(8 * layout.parameters.size()));
  }

  void ReadSignal(Index signal) {
    const SignalPlan& plan = plan_.signals[signal];
    Name(kRawVersion, 1);
    Name(kRawSignal, 1);
    Values("signal.values", Take(8 * plan.variables.size()));
    ReadLine("signal.waiting", kRawVersion, plan.queue, plan.variables.size());
    NameList("signal.recent", kRawRank, plan.scheduled ? 2 * std::size_t{plan.queue} : 0);
  }

  void ReadTask(Index task) {
    const TaskPlan& plan = plan_.tasks[task];
    const std::size_t jobs = std::size_t{plan.queue} + 1;
    std::size_t width = plan.channel_inputs.size();
    for (const SignalInput& input : plan.signal_inputs) width += input.variable_slots.size();
    Name(kRawTask, 1);
    NameList("task.jobs", kRawJob, jobs);
    Values("task.seen_changes", Take(8 * plan.signal_inputs.size()));
    Name(kRawInput, jobs * plan.signal_inputs.size());
    Values("job.inputs", Take(8 * jobs * width));
    Name(kRawWrite, jobs * plan.channel_outputs.size());
  }

  void ReadReplica(Index actor) {
    const ActorPlan& plan = plan_.actors[actor];
    if (plan.replicas.empty()) return;
    Name(kRawReplica, 1);
    for (std::size_t peer = 1; peer < plan.replicas.size(); ++peer) {
      Name(kRawPeer, 1);
      for (const char* word : {"peer.arriving", "peer.word"})
        Values(word, Take(8 * (kRawWordHeader + plan.memory.initial.size())));
    }
  }

  void ReadTransaction(Index transaction) {
    std::vector<Index> members = plan_.transactions[transaction].members;
    std::erase_if(members, [this](Index member) { return !local_.tasks.Has(member); });
    const auto terminals =
        std::ranges::count_if(members, [this](Index member) { return plan_.tasks[member].terminal; });
    Name(kRawSync, 1);
    NameList("tally.open", kRawTally,
             terminals > 1 ? std::size_t{plan_.tasks[members.front()].queue} + 2 : 0);
  }

  // Room for heads, room for their rows of values, and how many there are.
  template <typename Layout>
  void ReadLine(const std::string& line, const Layout& head, std::size_t capacity, std::size_t width) {
    const std::string_view heads = Take(capacity * head.size);
    const std::string_view rows = Take(8 * capacity * width);
    const std::size_t length = Length(line, Take(4), capacity);
    Name(head, heads, length);
    Values(line + "_values", rows.substr(0, 8 * length * width));
  }

  // Each run of objects fills whole words.
  std::string_view Take(std::size_t size) {
    const std::size_t padded = (size + 7) / 8 * 8;
    if (padded > left_.size()) throw std::out_of_range("it is too short for its system");
    const std::string_view taken = left_.substr(0, size);
    left_.remove_prefix(padded);
    return taken;
  }

  static std::int64_t Number(std::string_view bytes) {
    std::uint64_t number = 0;
    for (std::size_t i = 0; i < bytes.size(); ++i)
      number |= std::uint64_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
    return static_cast<std::int64_t>(number);
  }

  void Add(std::string_view name, std::int64_t number) { (*part_)[std::string(name)].push_back(number); }
  void Values(std::string_view name, std::string_view bytes) {
    for (; !bytes.empty(); bytes.remove_prefix(8)) Add(name, Number(bytes.substr(0, 8)));
  }
  std::size_t Length(std::string_view name, std::string_view bytes, std::size_t most) {
    const auto length = static_cast<std::size_t>(Number(bytes));
    if (length > most) throw std::out_of_range(fmt::format("{} is too large", name));
    Add(name, Number(bytes));
    return length;
  }

  template <typename Layout>
  void Name(const Layout& layout, std::string_view bytes, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      for (const RawField& field : layout.fields)
        Add(field.name, Number(bytes.substr(i * layout.size + field.offset, field.width)));
    }
  }
  template <typename Layout>
  void Name(const Layout& layout, std::size_t count) {
    Name(layout, Take(count * layout.size), count);
  }
  template <typename Layout>
  void NameList(std::string_view list, const Layout& layout, std::size_t count) {
    Add(list, static_cast<std::int64_t>(count));
    Name(layout, count);
  }

  std::string_view left_;
  const Plan& plan_;
  LocalPlan local_;                                     // whose order is that of the memory
  std::map<std::pair<Kind, Index>, NamedState> parts_;  // in the order of the Plan
  NamedState* part_ = nullptr;
};

}  // namespace

NamedState MigrateSnapshot(const Snapshot& snapshot, const Plan& plan, Index node) {
  if (snapshot.format == 1) return FirstFormat(snapshot.memory, plan, node).Read();
  if (snapshot.format == Snapshot::kFormat) return snapshot.state;
  throw std::out_of_range(
      fmt::format("it has format {}, and this release reads up to {}", snapshot.format, Snapshot::kFormat));
}

}  // namespace takt
