#include "sim/verify/chosen_conditions.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/text.h"

namespace takt {
namespace {

template <typename Element, typename Format>
std::string OneOf(const std::vector<Element>& options, Format format) {
  std::vector<std::string> texts(options.size());
  std::ranges::transform(options, texts.begin(), format);
  if (texts.size() > 6)
    return fmt::format("{}, {}, ... or {} ({} values)", texts[0], texts[1], texts.back(), texts.size());
  const std::string last = texts.back();
  texts.pop_back();
  return texts.empty() ? last : Join(texts, ", ") + " or " + last;
}

Index FirstSignal(const Passage& passage) {
  return passage.signals.empty() ? kNoIndex : passage.signals.front();
}

bool IsSender(const FrameSource& source, Index from) {
  return source.kind == FrameSource::Kind::kSyncMaster
             ? from == kNoIndex
             : source.kind != FrameSource::Kind::kSignal && from == source.index;
}

}  // namespace

// A device with some of its inputs taken over.
class ChosenConditions::FreeInputs final : public Device {
 public:
  FreeInputs(ChosenConditions& owner, std::vector<Index> inputs, std::unique_ptr<Device> inner)
      : owner_(owner), inputs_(std::move(inputs)), inner_(std::move(inner)) {}

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    const std::optional<Index> input = InputAt(channel);
    return input ? ValueOf(*input) : inner_->Read(channel, at);
  }
  bool Write(Index channel, Instant at, Value value) noexcept override {
    return inner_->Write(channel, at, value);
  }
  bool Flush(Instant at) noexcept override { return inner_->Flush(at); }
  std::span<std::byte> State() noexcept override { return inner_->State(); }

  Instant NextEvent() const noexcept override {
    Instant next = inner_->NextEvent();
    for (const Index input : inputs_) next = std::min(next, owner_.inputs_[input].next);
    return next;
  }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    for (const Index input : inputs_) {
      if (owner_.inputs_[input].next > now || !owner_.ChooseInput(input) || !ChannelOf(input).raises_events)
        continue;
      return DeviceEvent{ChannelOf(input).in_device, now, ValueOf(input)};
    }
    std::optional<DeviceEvent> event;
    while (inner_->NextEvent() <= now && (event = inner_->TakeEvent(now)) && InputAt(event->channel))
      event.reset();
    return event;
  }

 private:
  const ChannelPlan& ChannelOf(Index input) const {
    return owner_.plan_.channels[owner_.variation_.inputs[input].channel];
  }
  Value ValueOf(Index input) const {
    return owner_.variation_.inputs[input].values[owner_.inputs_[input].value];
  }
  std::optional<Index> InputAt(Index channel) const {
    const auto found =
        std::ranges::find(inputs_, channel, [this](Index input) { return ChannelOf(input).in_device; });
    return found == inputs_.end() ? std::nullopt : std::optional(*found);
  }

  ChosenConditions& owner_;
  std::vector<Index> inputs_;
  std::unique_ptr<Device> inner_;
};

ChosenConditions::ChosenConditions(const Plan& plan, const Variation& variation, Chooser& chooser)
    : plan_(plan),
      variation_(variation),
      chooser_(chooser),
      losses_left_(variation.losses.count),
      inputs_(variation.inputs.size()) {}

// Those of the signals of its body in the frame, or else those of its sender. `signal` is kNoIndex for
// announcements.
std::set<Duration> ChosenConditions::DelaysOf(const Route& route, Index signal) const {
  std::set<Duration> own;
  std::set<Duration> of_sender;
  for (const auto& [source, delays] : variation_.delays) {
    if (IsSender(source, route.from)) of_sender.insert(delays.begin(), delays.end());
    if (source.kind != FrameSource::Kind::kSignal || std::ranges::count(route.signals, source.index) == 0)
      continue;
    const std::vector<Index>& producers = plan_.signals[signal].producers;
    if (std::ranges::find_first_of(producers, plan_.signals[source.index].producers) != producers.end())
      own.insert(delays.begin(), delays.end());
  }
  return !own.empty() ? own : !of_sender.empty() ? of_sender : std::set{Duration::zero()};
}

const ChosenConditions::Route& ChosenConditions::RouteOf(const Passage& passage) {
  const std::pair key(passage.from, FirstSignal(passage));
  for (auto [known, end] = routes_.equal_range(key); known != end; ++known) {
    if (std::ranges::equal(known->second.signals, passage.signals)) return known->second;
  }
  Route route{passage.from, {passage.signals.begin(), passage.signals.end()}};
  std::set<Duration> delays = DelaysOf(route, key.second);
  for (const Index signal : route.signals) delays.merge(DelaysOf(route, signal));
  route.delays.assign(delays.begin(), delays.end());
  const auto covers = [&](const FrameSource& source) {
    return IsSender(source, route.from) ||
           (source.kind == FrameSource::Kind::kSignal && std::ranges::count(route.signals, source.index) > 0);
  };
  route.lossy = variation_.losses.of.empty() || std::ranges::any_of(variation_.losses.of, covers);
  return routes_.emplace(key, std::move(route))->second;
}

Fate ChosenConditions::Carry(const Passage& passage) {
  const Route& route = RouteOf(passage);
  last_route_ = &route;
  const bool counted = passage.datagram == lost_datagram_;
  const bool can_be_lost =
      route.lossy && (counted || losses_left_ > 0) && passage.sent < variation_.losses.before;
  const auto options = static_cast<Index>(route.delays.size() + (can_be_lost ? 1 : 0));
  const Index option =
      options == 1 ? 0 : chooser_.Choose({Choice::Kind::kFrame, FirstSignal(passage), passage.to, options});
  if (option < route.delays.size()) return {1, {route.delays[option]}};
  if (!counted) --losses_left_;
  lost_datagram_ = passage.datagram;
  return {};
}

Duration ChosenConditions::ExecutionTime(const TaskPlan& task) {
  const auto found = variation_.execution_times.find(static_cast<Index>(&task - plan_.tasks.data()));
  if (found == variation_.execution_times.end()) return Conditions::ExecutionTime(task);
  const auto options = static_cast<Index>(found->second.size());
  return found
      ->second[options == 1 ? 0 : chooser_.Choose({Choice::Kind::kExecutionTime, found->first, 0, options})];
}

Duration ChosenConditions::LongestDelay() const {
  Duration longest{};
  for (const auto& [source, delays] : variation_.delays) {
    if (source.kind == FrameSource::Kind::kSyncMaster) longest = delays.back();
  }
  return longest;
}

bool ChosenConditions::Gives(Index channel) const {
  return std::ranges::count(variation_.inputs, channel, &Variation::FreeInput::channel) > 0;
}

std::unique_ptr<Device> ChosenConditions::Wrap(const Plan& /*plan*/, Index device,
                                               std::unique_ptr<Device> stand_in) {
  std::vector<Index> inputs;
  for (Index input = 0; input < inputs_.size(); ++input) {
    if (plan_.channels[variation_.inputs[input].channel].device == device) inputs.push_back(input);
  }
  if (inputs.empty()) return stand_in;
  return std::make_unique<FreeInputs>(*this, inputs, std::move(stand_in));
}

// Returns whether it changed.
bool ChosenConditions::ChooseInput(Index input) {
  const Variation::FreeInput& plan = variation_.inputs[input];
  InputState& state = inputs_[input];
  const auto options = static_cast<Index>(plan.values.size());
  const Index option = options == 1 ? 0 : chooser_.Choose({Choice::Kind::kInput, input, 0, options});
  state.value = (state.value + option) % options;
  if (plan.changes && option != 0) ++state.changes;
  state.next = options == 1 || state.changes == plan.changes ? kNever : state.next + plan.every;
  return option != 0;
}

bool ChosenConditions::CanChoose() const {
  return losses_left_ > 0 || !variation_.delays.empty() || !variation_.execution_times.empty() ||
         std::ranges::any_of(inputs_, [](const InputState& input) { return input.next != kNever; });
}

std::string ChosenConditions::Describe(const Choice& choice, Index option) const {
  if (choice.kind == Choice::Kind::kExecutionTime) {
    return fmt::format("the body of {} takes {}", plan_.Label(choice.subject),
                       FormatDuration(variation_.execution_times.at(choice.subject)[option]));
  }
  if (choice.kind == Choice::Kind::kInput) {
    const Variation::FreeInput& input = variation_.inputs[choice.subject];
    const ChannelPlan& channel = plan_.channels[input.channel];
    return fmt::format(
        "the input {} becomes {}", channel.name,
        FormatValue(channel.type, input.values[(inputs_[choice.subject].value + option) % choice.options]));
  }
  const std::vector<Duration>& delays = last_route_->delays;
  return fmt::format("{} to node '{}' is {}", DescribeFrame(*last_route_), plan_.nodes[choice.to].name,
                     option < delays.size() ? "delayed by " + FormatDuration(delays[option]) : "lost");
}

std::string ChosenConditions::DescribeFrame(const Route& route) const {
  constexpr std::size_t kMostNamed = 6;
  if (route.signals.empty()) return "the sync master's frame";
  std::vector<std::string> names;
  bool replicated = false;
  for (const Index index : route.signals) {
    const SignalPlan& signal = plan_.signals[index];
    const bool state = signal.state_of != kNoIndex;
    const std::string name =
        state ? "the state of '" + plan_.actors[signal.state_of].name + "'" : "'" + signal.name + "'";
    if (names.empty() || names.back() != name) names.push_back(name);
    replicated = replicated || state || signal.replicated;
  }
  const bool only_state = names.size() == 1 && plan_.signals[route.signals.front()].state_of != kNoIndex;
  std::string last =
      names.size() > kMostNamed ? fmt::format("{} more", names.size() - kMostNamed + 1) : names.back();
  names.resize(std::min(names.size(), kMostNamed) - 1);
  return fmt::format("{}{}{}", only_state ? "" : "the frame of ",
                     names.empty() ? last : Join(names, ", ") + " and " + last,
                     replicated ? " from node '" + plan_.nodes[route.from].name + "'" : "");
}

void ChosenConditions::Transfer(Archive& archive) { archive(losses_left_, inputs_); }

std::vector<std::string> DescribeVariation(const Plan& plan, const Variation& variation) {
  std::vector<std::string> lines;
  for (const auto& [source, delays] : variation.delays)
    lines.push_back(
        fmt::format("each frame of {} is delayed by {}", source.name, OneOf(delays, FormatDuration)));
  if (const auto& [count, before, of] = variation.losses; count > 0) {
    lines.push_back(fmt::format("up to {} {}{} lost{}", count, count == 1 ? "frame" : "frames",
                                (of.empty() ? "" : " of " + OneOf(of, std::mem_fn(&FrameSource::name))) +
                                    (count == 1 ? " is" : " are"),
                                before == kNever ? "" : " before " + FormatDuration(before - kOrigin)));
  }
  for (const auto& [task, times] : variation.execution_times) {
    const std::string line =
        fmt::format("each body of {} takes {}", plan.tasks[task].name, OneOf(times, FormatDuration));
    if (lines.empty() || lines.back() != line) lines.push_back(line);  // once for all replicas
  }
  for (const Variation::FreeInput& input : variation.inputs) {
    const ChannelPlan& channel = plan.channels[input.channel];
    std::string line =
        fmt::format("{} is {}", channel.name,
                    OneOf(input.values, [&](Value value) { return FormatValue(channel.type, value); }));
    if (input.values.size() > 1) line += ", and may change every " + FormatDuration(input.every);
    if (input.values.size() > 1 && input.changes)
      line +=
          fmt::format(", {} in all", *input.changes == 1 ? "once" : fmt::format("{} times", *input.changes));
    lines.push_back(line);
  }
  return lines;
}

}  // namespace takt
