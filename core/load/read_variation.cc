#include <fmt/core.h>

#include <algorithm>

#include "core/load/sections.h"
#include "core/properties/specification.h"
#include "core/text.h"

namespace takt {
namespace {

class VariationReader {
 public:
  explicit VariationReader(Draft& draft)
      : draft_(draft), plan_(draft.plan), diagnostics_(draft.diagnostics) {}

  Variation Read(Fields& fields) {
    for (const Item& entry : ReadMap(fields.Optional("delays"), diagnostics_)) {
      const std::optional<FrameSource> source = ReadSource(entry.key, entry.key_where);
      const std::vector<Duration> delays = ReadDurations(entry);
      if (source) variation_.delays.push_back({*source, delays});
    }
    if (const Item* losses = fields.Optional("lost_frames")) ReadLosses(*losses, fields);
    for (const Item& entry : ReadMap(fields.Optional("execution_times"), diagnostics_))
      ReadExecutionTimes(entry);
    for (const Item& entry : ReadMap(fields.Optional("inputs"), diagnostics_)) ReadInput(entry);
    return variation_;
  }

 private:
  // A list, one value, or {from, to, step}.
  std::vector<Value> ReadValues(const Item& item, Type type) {
    const std::size_t errors = diagnostics_.count();
    std::vector<Value> values = item.is_map() ? ReadRange(item, type) : std::vector<Value>();
    for (const Item& element : ReadOneOrMore(item.is_map() ? nullptr : &item)) {
      const std::optional<Value> value = ReadValue(&element, type, diagnostics_);
      if (value && std::ranges::count(values, *value) > 0)
        diagnostics_.Error(element.where, "this value is repeated");
      if (value && values.size() <= Variation::kMostOptions) values.push_back(*value);
    }
    if (diagnostics_.count() == errors && (values.empty() || values.size() > Variation::kMostOptions))
      diagnostics_.Error(item.where,
                         fmt::format("{}: give from 1 to {} values", item.key, Variation::kMostOptions));
    return values;
  }

  std::vector<Value> ReadRange(const Item& item, Type type) {
    Fields fields(item, "a range", diagnostics_);
    const auto from = ReadValue(fields.Required("from"), type, diagnostics_);
    const auto to = ReadValue(fields.Required("to"), type, diagnostics_);
    const auto step = ReadValue(fields.Required("step"), type, diagnostics_);
    if (!from || !to || !step) return {};
    const double steps = (AsNumber(type, *to) - AsNumber(type, *from)) / AsNumber(type, *step);
    const double whole = std::round(steps);
    if (!(AsNumber(type, *step) > 0 && whole >= 0 && std::abs(steps - whole) < 1e-6)) {
      fields.Error("step", "`to` must be a whole number of steps above `from`");
      return {};
    }
    std::vector<Value> values;
    for (std::int64_t i = 0; static_cast<double>(i) < whole && values.size() <= Variation::kMostOptions;
         ++i) {
      const double real = from->real() + static_cast<double>(i) * step->real();
      values.push_back(
          !IsReal(type)
              ? Value{from->bits + i * step->bits}
              : Value::Real(type == Type::kReal ? static_cast<double>(static_cast<float>(real)) : real));
    }
    values.push_back(*to);
    return values;
  }

  std::vector<Duration> ReadDurations(const Item& item) {
    std::vector<Duration> durations;
    for (const Value value : ReadValues(item, Type::kTime)) durations.push_back(value.time());
    std::ranges::sort(durations);
    if (!durations.empty() && durations.front() < Duration::zero())
      diagnostics_.Error(item.where, fmt::format("{}: a duration cannot be negative", item.key));
    return durations;
  }

  bool Leaves(Index signal, std::optional<Index> from) const {
    return std::ranges::any_of(plan_.signals[signal].producers, [&](Index producer) {
      const auto elsewhere = [&](const TaskPlan& task) {
        const bool reads = std::ranges::count(task.signal_inputs, signal, &SignalInput::signal) > 0 ||
                           (task.gate && task.gate->signal == signal);
        return reads && plan_.actors[task.actor].node != plan_.NodeOf(producer);
      };
      return from.value_or(plan_.NodeOf(producer)) == plan_.NodeOf(producer) &&
             std::ranges::any_of(plan_.tasks, elsewhere);
    });
  }

  std::optional<FrameSource> ReadSource(const std::string& name, Location where) {
    const std::optional<Index> signal = draft_.signal_names.Find(name);
    const std::optional<Index> node = draft_.node_names.Find(name);
    std::string problem;
    if (signal && node) {
      problem = "it is both a signal and a node; rename one of them";
    } else if (signal) {
      if (Leaves(*signal, std::nullopt)) return FrameSource{name, FrameSource::Kind::kSignal, *signal};
      problem = "no other node reads it, so it is never in a frame";
    } else if (node) {
      for (Index index = 0; index < plan_.signals.size(); ++index) {
        if (Leaves(index, node)) return FrameSource{name, FrameSource::Kind::kNode, *node};
      }
      problem = "it sends nothing that another node reads";
    } else if (name == "sync-master") {
      if (!plan_.transactions.empty()) return FrameSource{name, FrameSource::Kind::kSyncMaster};
      problem = "the system has no transaction to announce";
    } else {
      std::vector<std::string> known = draft_.signal_names.names();
      known.insert(known.end(), draft_.node_names.names().begin(), draft_.node_names.names().end());
      known.emplace_back("sync-master");
      problem = "it is not a signal or a node" + Suggest(name, known);
    }
    diagnostics_.Error(where, fmt::format("the frames of '{}' cannot vary: {}", name, problem));
    return std::nullopt;
  }

  void ReadLosses(const Item& item, Fields& outer) {
    constexpr std::int64_t kMostLosses = 1'000'000;
    Variation::Losses& losses = variation_.losses;
    if (!item.is_map()) {
      losses.count = outer.Integer("lost_frames", 0, kMostLosses).value_or(0);
      return;
    }
    Fields fields(item, "'lost_frames'", diagnostics_);
    fields.Required("count");
    losses.count = fields.Integer("count", 0, kMostLosses).value_or(0);
    if (const std::optional<Duration> before = fields.PositiveDuration("before"))
      losses.before = kOrigin + *before;
    const Item* of = fields.Optional("of");
    if (of != nullptr && ReadOneOrMore(of).empty())
      fields.Error("of", "name a signal or a node, or leave `of` out for all frames");
    for (const Item& entry : ReadOneOrMore(of)) {
      const std::optional<std::string> name = ReadText(&entry, diagnostics_);
      if (const auto source = name ? ReadSource(*name, entry.where) : std::nullopt)
        losses.of.push_back(*source);
    }
  }

  // A step's own entry comes before its actor's.
  void ReadExecutionTimes(const Item& entry) {
    const std::vector<Duration> times = ReadDurations(entry);
    if (const std::optional<Index> actor = draft_.actor_names.Find(entry.key)) {
      for (const Index task : plan_.actors[*actor].tasks) variation_.execution_times.emplace(task, times);
      for (const Index replica : plan_.actors[*actor].replicas)
        variation_.execution_times.emplace(plan_.actors[replica].tasks.front(), times);
    } else if (const std::optional<Index> task = FindByName(plan_.tasks, entry.key)) {
      variation_.execution_times[*task] = times;
    } else {
      diagnostics_.Error(entry.key_where, fmt::format("unknown actor or step '{}'{}", entry.key,
                                                      Suggest(entry.key, NamesOf(plan_.tasks))));
    }
  }

  void ReadInput(const Item& entry) {
    const std::optional<Index> channel = FindByName(plan_.channels, entry.key);
    if (!channel || plan_.channels[*channel].output) {
      std::vector<std::string> inputs;
      for (const ChannelPlan& other : plan_.channels) {
        if (!other.output) inputs.push_back(other.name);
      }
      diagnostics_.Error(entry.key_where, fmt::format("'{}' is not an input of a device{}", entry.key,
                                                      Suggest(entry.key, inputs)));
      return;
    }
    Variation::FreeInput input{.channel = *channel, .every = ShortestReadingPeriod(*channel)};
    const Type type = plan_.channels[*channel].type;
    if (entry.is_map()) {
      Fields fields(entry, fmt::format("input '{}'", entry.key), diagnostics_);
      if (const Item* values = fields.Required("values")) input.values = ReadValues(*values, type);
      input.every = fields.PositiveDuration("every").value_or(input.every);
      input.changes = fields.Integer("changes", 1, 1'000'000);
    } else {
      input.values = ReadValues(entry, type);
    }
    if (input.every == Duration::zero()) {
      diagnostics_.Error(entry.key_where,
                         fmt::format("'{}' is not read with a period, so say how often it may change: "
                                     "{{values: [...], every: 1s}}",
                                     entry.key));
    }
    variation_.inputs.push_back(input);
  }

  Duration ShortestReadingPeriod(Index channel) const {
    Duration shortest = Duration::max();
    for (const TaskPlan& task : plan_.tasks) {
      if (std::ranges::count(task.channel_inputs, channel, &ChannelInput::channel) > 0)
        shortest = std::min(shortest, task.period);
    }
    return shortest == Duration::max() ? Duration::zero() : shortest;
  }

  Draft& draft_;
  const Plan& plan_;
  Diagnostics& diagnostics_;
  Variation variation_;
};

}  // namespace

Variation ReadVariation(Fields& fields, Draft& draft) { return VariationReader(draft).Read(fields); }

}  // namespace takt
