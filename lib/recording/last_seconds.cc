#include "lib/recording/last_seconds.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "core/kernel/kernel.h"
#include "core/origin.h"
#include "core/report/summary.h"
#include "lib/recording/writer.h"

namespace takt {
namespace {

// A system's name is any text.
std::string AsFileName(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; }, '_');
  return text;
}

}  // namespace

LastSeconds::LastSeconds(const Plan& plan, RecordedRun run, std::string folder)
    : plan_(plan), run_(std::move(run)), folder_(std::move(folder)), has_completed_(plan.tasks.size()) {
  run_.source = RecordedRun::Source::kLastSeconds;
}

void LastSeconds::Observe(Duration now, const Event& event) {
  if (const auto* completed = std::get_if<event::Completed>(&event)) has_completed_[completed->task] = true;
  const auto* missed = std::get_if<event::Missed>(&event);
  if (missed == nullptr || miss_ || interrupted_ || now < missed_at_ + pause_) return;
  if (!has_completed_[missed->task] && RowOf(missed->cause).at_start != MissCauseRow::AtStart::kIncident)
    return;
  pause_ = now < missed_at_ + 2 * pause_ ? std::min(2 * pause_, kLongestPause) : kShortestPause;
  miss_ = *missed;
  missed_at_ = now;
}

void LastSeconds::Add(const std::string& steps) {
  if (interrupted_) return;
  // With a miss waiting, the segment that holds it must stay: the save is brought forward instead.
  while (segments_.size() > 1 && Size() + steps.size() > kMostBytes &&
         (!miss_ || segments_[1].began < missed_at_))
    segments_.pop_front();
  segments_.back().steps += steps;
  interrupted_ = Size() > kMostBytes;
}

void LastSeconds::BeginSegment(Duration now, std::span<const std::byte> state) {
  if (std::exchange(interrupted_, false)) segments_.clear();
  segments_.push_back({now, {state.begin(), state.end()}});
  while (!miss_ && segments_.size() > 1 && segments_[1].began <= now - kBefore) segments_.pop_front();
}

bool LastSeconds::WantsSnapshot(Duration now) const {
  const Segment& last = segments_.back();
  return now >= last.began + kSegment || last.steps.size() > kMostBytes / 8;
}

std::size_t LastSeconds::Size() const {
  std::size_t size = 0;
  for (const Segment& segment : segments_) size += segment.state.size() + segment.steps.size();
  return size;
}

std::string LastSeconds::Save() {
  const event::Missed missed = *std::exchange(miss_, std::nullopt);
  const Index node = run_.nodes.front();
  const std::string prefix = AsFileName(plan_.name) + "." + AsFileName(plan_.nodes[node].name) + ".";
  std::string time = FormatUtc(run_.origin + (missed.start - kOrigin));
  std::erase(time, ':');
  const std::string path = (std::filesystem::path(folder_) / (prefix + time + ".rec")).string();
  std::error_code error;  // opening the file tells of it
  std::filesystem::create_directories(folder_, error);
  RemoveOldFiles(prefix);
  RecordingWriter writer(path, ChunkWriter::Mode::kReplace, plan_, run_);
  if (const std::vector<std::byte>& state = segments_.front().state; !state.empty())
    writer.Append(node, EncodeSnapshot(Kernel::NameState(plan_, node, state)));
  for (const Segment& segment : segments_) writer.Append(node, segment.steps);
  writer.Append(node, EncodeEnd(""));
  return fmt::format("saved the seconds around a miss ({}) as {}", Describe(plan_, missed), path);
}

void LastSeconds::RemoveOldFiles(const std::string& prefix) const {
  std::vector<std::filesystem::path> saved;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, error)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with(prefix) && name.ends_with("Z.rec")) saved.push_back(entry.path());
  }
  std::ranges::sort(saved, std::greater{});
  for (std::size_t i = kMostFiles - 1; i < saved.size(); ++i) std::filesystem::remove(saved[i], error);
}

std::string DefaultMissFolder() {
  for (const auto& [variable, below] : {std::pair("STATE_DIRECTORY", "/misses"),
                                        {"XDG_STATE_HOME", "/takt/misses"},
                                        {"HOME", "/.local/state/takt/misses"}}) {
    const char* base = std::getenv(variable);
    if (base != nullptr && *base == '/') return base + std::string(below);
  }
  return "";
}

}  // namespace takt
