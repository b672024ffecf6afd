#include "node/service/mode_store.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "core/origin.h"
#include "lib/platform/clock.h"
#include "lib/platform/file.h"

namespace takt {

std::optional<std::int64_t> ModeStore::Set::NumberOf(const std::string& mode) const {
  const auto found = std::ranges::find(modes, mode);
  return found == modes.end() ? std::nullopt : std::optional(found - modes.begin());
}

ModeStore::ModeStore(std::string path, const Plan& plan, Index node)
    : path_(std::move(path)), sets_(DecidedBy(plan, node)) {}

std::vector<ModeStore::Set> ModeStore::DecidedBy(const Plan& plan, Index node) {
  std::vector<Set> sets;
  for (const Index index : plan.nodes[node].notes) {
    const std::optional<Note>& note = plan.signals[index].note;
    if (!note || note->kind != Note::Kind::kMode || note->senders.front() != node) continue;
    const SignalPlan& signal = plan.signals[note->about];
    if (std::ranges::none_of(signal.producers, [&](Index task) { return plan.NodeOf(task) == node; }))
      continue;
    // The first variable is the mode's number, and the others are named after the modes.
    std::vector<std::string> modes = NamesOf(signal.variables);
    modes.erase(modes.begin());
    sets.push_back({note->about, index, signal.name, std::move(modes)});
  }
  return sets;
}

std::vector<StoredMode> ModeStore::Read() const {
  std::error_code error;
  if (path_.empty() || std::filesystem::status(path_, error).type() == std::filesystem::file_type::not_found)
    return {};
  const Parsed<std::string> text = ReadWholeFile(path_);
  const auto modes =
      text.value ? ParseModeFile(*text.value) : Parsed<std::vector<StoredMode>>{std::nullopt, text.error};
  if (modes.value) return *modes.value;
  if (!sets_.empty()) spdlog::warn("the stored modes in {} are not used: {}", path_, modes.error);
  return {};
}

std::vector<RecalledMode> ModeStore::Recall(Duration origin) {
  for (Set& set : sets_) set.resuming = SinceEpoch() > origin;
  std::vector<RecalledMode> recalled;
  const std::vector<StoredMode> all = Read();
  for (const StoredMode& stored : all) {
    const auto set = std::ranges::find(sets_, stored.set, &Set::name);
    const std::optional<std::int64_t> mode = set == sets_.end() ? std::nullopt : set->NumberOf(stored.mode);
    if (!mode) {
      spdlog::warn("the stored mode '{}' of '{}' is not used: {}", stored.mode, stored.set,
                   set == sets_.end() ? "this node no longer decides those modes"
                                      : "the system file no longer has that mode");
      continue;
    }
    set->stored = stored;
    recalled.push_back({set->note, *mode, stored.as_of});
    if (*mode == 0) continue;
    spdlog::info("the stored mode of '{}' is '{}', as of {}", stored.set, stored.mode,
                 FormatUtc(origin + stored.as_of.time_since_epoch()));
  }
  // What was left out is out of date from now on, and must not come back with a later edit.
  if (recalled.size() < all.size()) Save();
  return recalled;
}

// The mode is published in each period, so an event that was dropped only delays the write.
void ModeStore::Add(const std::vector<Event>& events) {
  if (sets_.empty()) return;
  bool changed = false;
  for (const Event& event : events) {
    const auto* published = std::get_if<event::Published>(&event);
    if (published == nullptr || published->variable != 0) continue;
    const auto set = std::ranges::find(sets_, published->signal, &Set::signal);
    const auto mode = static_cast<std::size_t>(published->value.integer());
    if (set != sets_.end() && mode < set->modes.size() && Observe(*set, set->modes[mode], published->at))
      changed = true;
  }
  if (changed) Save();
}

bool ModeStore::Observe(Set& set, const std::string& mode, Instant at) {
  const bool first = std::exchange(set.resuming, false);
  if (first && mode != set.modes.front()) {
    spdlog::warn(
        "the modes '{0}' go on in '{1}'; to begin afresh in '{2}', run `takt stop {0}` and `takt start {0}`",
        set.name, mode, set.modes.front());
  }
  // The latest instant wins at a restart, so one from before a step back of the clock must not stay.
  if (!first && set.stored && set.stored->mode == mode && set.stored->as_of <= at) return false;
  set.stored = {set.name, mode, at};
  return true;
}

void ModeStore::Switch(const Plan& plan, Index node) {
  const std::vector<Set> before = std::exchange(sets_, DecidedBy(plan, node));
  bool changed = false;
  for (const Set& was : before) {
    const auto set = std::ranges::find(sets_, was.name, &Set::name);
    if (set != sets_.end()) set->resuming = was.resuming;
    if (!was.stored) continue;
    if (set != sets_.end() && set->NumberOf(was.stored->mode)) {
      set->stored = was.stored;
    } else {
      changed = true;
    }
  }
  if (changed) Save();
}

void ModeStore::Save() {
  std::vector<StoredMode> modes;
  for (const Set& set : sets_) {
    if (set.stored) modes.push_back(*set.stored);
  }
  if (!writer_) writer_.emplace(path_);
  writer_->Post(FormatModeFile(modes));
}

}  // namespace takt
