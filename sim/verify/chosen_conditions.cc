#include "sim/verify/chosen_conditions.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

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

// A body's signals share a frame.
std::vector<Index> ChosenConditions::SentWith(Index signal, Index to) const {
  std::vector<Index> signals{signal};
  for (const Index producer : plan_.signals[signal].producers) {
    for (const Output& output : plan_.tasks[producer].signal_outputs) {
      const auto there = [&](Index task) { return plan_.NodeOf(task) == to; };
      if (std::ranges::any_of(plan_.signals[output.target].readers, there)) signals.push_back(output.target);
    }
  }
  return signals;
}

const ChosenConditions::Route& ChosenConditions::RouteOf(Index signal, Index from, Index to) const {
  const auto [entry, added] = routes_.try_emplace({signal, from, to});
  if (!added) return entry->second;
  const std::vector<Index> signals = signal == kNoIndex ? std::vector<Index>() : SentWith(signal, to);
  const auto covers = [&](const FrameSource& source) {
    if (source.kind == FrameSource::Kind::kSyncMaster || signal == kNoIndex)
      return source.kind == FrameSource::Kind::kSyncMaster && signal == kNoIndex;
    if (source.kind == FrameSource::Kind::kSignal) return std::ranges::count(signals, source.index) > 0;
    return from == source.index;
  };
  std::set<Duration> own;
  std::set<Duration> of_sender;
  for (const auto& [source, delays] : variation_.delays) {
    if (covers(source))
      (source.kind == FrameSource::Kind::kSignal ? own : of_sender).insert(delays.begin(), delays.end());
  }
  if (own.empty()) own = of_sender.empty() ? std::set{Duration::zero()} : of_sender;
  const std::vector<FrameSource>& lossy = variation_.losses.of;
  return entry->second = {{own.begin(), own.end()}, lossy.empty() || std::ranges::any_of(lossy, covers)};
}

Fate ChosenConditions::Carry(const Passage& passage) {
  const Route& route = RouteOf(passage.signal, passage.from, passage.to);
  const bool counted = passage.datagram == lost_datagram_;
  const bool can_be_lost =
      route.lossy && (counted || losses_left_ > 0) && passage.sent < variation_.losses.before;
  const auto options = static_cast<Index>(route.delays.size() + (can_be_lost ? 1 : 0));
  const Index option =
      options == 1
          ? 0
          : chooser_.Choose({Choice::Kind::kFrame, passage.signal, passage.to, options, passage.from});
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

std::unique_ptr<Device> ChosenConditions::Wrap(Index device, std::unique_ptr<Device> stand_in) {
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
  const std::vector<Duration>& delays = RouteOf(choice.subject, choice.from, choice.to).delays;
  const auto frame = [&](const SignalPlan& signal) {
    const std::string& sender = plan_.nodes[choice.from].name;
    if (signal.state_of != kNoIndex)
      return fmt::format("the state of '{}' from node '{}'", plan_.actors[signal.state_of].name, sender);
    return fmt::format("the frame of '{}'{}", signal.name,
                       signal.replicated ? " from node '" + sender + "'" : "");
  };
  return fmt::format(
      "{} to node '{}' is {}",
      choice.subject == kNoIndex ? "the sync master's frame" : frame(plan_.signals[choice.subject]),
      plan_.nodes[choice.to].name,
      option < delays.size() ? "delayed by " + FormatDuration(delays[option]) : "lost");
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
