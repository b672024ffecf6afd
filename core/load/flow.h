#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "core/load/draft.h"

namespace takt {

// The slots of all actors' memories, numbered through, and where each gets its value.
class Flow {
 public:
  struct Source {
    Index slot = 0;
    bool by_signal = false;
  };
  // A variable of a signal, between one of its producers and one of its readers.
  struct Hop {
    Index producer = kNoIndex;
    Index reader = 0;
    Index input = 0;
    Index variable = 0;
  };
  struct Link {
    Index to = 0;
    Index from = 0;
    bool plain = false;
    Hop hop{};

    bool by_signal() const { return hop.producer != kNoIndex; }
  };

  explicit Flow(const Draft& draft) : plan_(draft.plan) {
    Index slots = 0;
    for (const ActorPlan& actor : plan_.actors)
      first_.push_back(std::exchange(slots, slots + static_cast<Index>(actor.memory.initial.size())));
    for (Index actor = 0; actor < draft.wirings.size(); ++actor) {
      for (const Wiring::Link& link : draft.wirings[actor].links)
        links_.push_back({Slot(actor, link.to), Slot(actor, link.from), link.plain});
    }
    for (Index task = 0; task < plan_.tasks.size(); ++task) {
      for (Index input = 0; input < plan_.tasks[task].signal_inputs.size(); ++input) LinkSignal(task, input);
    }
    std::ranges::stable_sort(links_, {}, &Link::to);
    fed_channel_.resize(slots, kNoIndex);
    MarkFeeders();
  }

  Index Slot(Index actor, Index slot) const { return first_[actor] + slot; }
  // One that depends on the slot, or kNoIndex.
  Index ChannelFedBy(Index slot) const { return fed_channel_[slot]; }

  // All slots whose values come to `slot` unchanged, or only those of its own actor.
  std::vector<Source> PlainSourcesOf(Index slot, bool through_signals) const {
    std::vector<Source> found{{slot}};
    for (std::size_t next = 0; next < found.size() && found.size() < kMostVisited; ++next) {
      for (const Link& link : LinksTo(found[next].slot)) {
        if (link.plain && (through_signals || !link.by_signal()) &&
            std::ranges::count(found, link.from, &Source::slot) == 0)
          found.push_back({link.from, found[next].by_signal || link.by_signal()});
      }
    }
    return found;
  }

  std::span<const Link> LinksTo(Index slot) const {
    const auto range = std::ranges::equal_range(links_, slot, {}, &Link::to);
    return {range.begin(), range.end()};
  }

 private:
  // How many slots the search from one output visits at most.
  static constexpr std::size_t kMostVisited = 256;

  void LinkSignal(Index task, Index number) {
    const TaskPlan& reader = plan_.tasks[task];
    const SignalInput& input = reader.signal_inputs[number];
    for (const Index index : plan_.signals[input.signal].producers) {
      const TaskPlan& producer = plan_.tasks[index];
      const Output& output = *std::ranges::find(producer.signal_outputs, input.signal, &Output::target);
      const bool plain = IsRegular(reader) && IsSteady(producer, output);
      for (Index variable = 0; variable < input.variable_slots.size(); ++variable) {
        if (input.variable_slots[variable] == kNoIndex) continue;
        links_.push_back({Slot(reader.actor, input.variable_slots[variable]),
                          Slot(producer.actor, output.slot + variable),
                          plain,
                          {index, task, number, variable}});
      }
    }
  }

  void MarkFeeders() {
    std::vector<std::pair<Index, Index>> open;  // a slot and the channel
    for (const TaskPlan& task : plan_.tasks) {
      for (const Output& output : task.channel_outputs)
        open.emplace_back(Slot(task.actor, output.slot), output.target);
    }
    for (std::size_t next = 0; next < open.size(); ++next) {
      const auto [slot, channel] = open[next];
      if (fed_channel_[slot] != kNoIndex) continue;
      fed_channel_[slot] = channel;
      for (const Link& link : LinksTo(slot)) open.emplace_back(link.from, channel);
    }
  }

  const Plan& plan_;
  std::vector<Index> first_;  // of each actor
  std::vector<Link> links_;   // by `to`
  std::vector<Index> fed_channel_;
};

}  // namespace takt
