#include "cli/run/up/run_report.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/digest.h"
#include "lib/platform/patience.h"
#include "takt/v1/api.pb.h"

namespace takt::cli {
namespace {

// Rows wait this long for a node that is behind, so that the file stays sorted.
constexpr std::chrono::seconds kRowPatience{10};

// The worst of each quantile among several distributions: "p50 210 us p99 1.2 ms".
template <typename Entry>
std::string WorstQuantiles(const std::vector<Entry>& entries, Distribution Entry::* member) {
  std::optional<Duration> p50;
  std::optional<Duration> p99;
  for (const Entry& entry : entries) {
    p50 = std::max(p50, (entry.*member).Quantile(0.5));
    p99 = std::max(p99, (entry.*member).Quantile(0.99));
  }
  return p50 && p99 ? fmt::format("{} (p99 {})", RoundedDuration(*p50), RoundedDuration(*p99)) : "-";
}

}  // namespace

RunReport::RunReport(std::shared_ptr<const Plan> plan, Instant end, const std::vector<Endpoint>& nodes)
    : plan_(std::move(plan)), end_(end), sources_(nodes.size()), summary_(*plan_, end) {
  for (Index node = 0; node < nodes.size(); ++node) {
    const auto lost = [this, node](const std::string& /*why*/) {
      const std::lock_guard lock(mutex_);
      sources_[node].connected = false;
    };
    feeds_.emplace_back(
        plan_, node,
        NodeFeed::Reader{[address = nodes[node]] { return address; },
                         [this, node](const NodeFeed::Batch& batch) { Take(node, batch); }, lost});
  }
}

RunReport::~RunReport() { StopFeeds(); }

void RunReport::StopFeeds() {
  for (NodeFeed& feed : feeds_) feed.Stop();
  feeds_.clear();
}

void RunReport::Take(Index node, const NodeFeed::Batch& batch) {
  const std::lock_guard lock(mutex_);
  Source& source = sources_[node];
  source.connected = !batch.last;
  source.skipped += batch.skipped;
  if (batch.status != nullptr) source.dropped = std::max(source.dropped, batch.status->events_dropped());
  if (batch.status != nullptr && batch.status->version() != VersionText(plan_->version)) outdated_ = true;
  for (const Event& event : batch.events) {
    summary_.Add(event);
    if (csv_) csv_->Add(event);
    if (!begun_) early_.push_back(event);
  }
}

bool RunReport::HearsAll() {
  const std::lock_guard lock(mutex_);
  return std::ranges::all_of(sources_, &Source::connected);
}

void RunReport::Begin(const std::optional<std::string>& csv_path) {
  const std::lock_guard lock(mutex_);
  if (csv_path) {
    csv_.emplace(*plan_, end_, csv_file_.emplace(*csv_path).stream());
    for (const Event& event : early_) csv_->Add(event);
  }
  early_.clear();
  begun_ = true;
}

std::string RunReport::LiveLine(Instant now) {
  const std::lock_guard lock(mutex_);
  std::int64_t count = 0;
  std::int64_t misses = 0;
  for (const Summary::Transaction& transaction : summary_.transactions()) {
    count += transaction.instances;
    misses += transaction.misses.total;
  }
  const bool has_loops = !plan_->transactions.empty();
  for (Index actor = 0; actor < plan_->actors.size(); ++actor) {
    if (plan_->tasks[plan_->actors[actor].tasks.front()].transaction != kNoIndex) continue;
    if (!has_loops) count += summary_.actors()[actor].releases;
    misses += summary_.actors()[actor].misses.total;
  }
  return fmt::format(
      "{} s  {} {}  {} misses  {}output jitter {}", (now - kOrigin) / std::chrono::seconds(1), count,
      has_loops ? "instances" : "releases", misses,
      has_loops ? "latency " + WorstQuantiles(summary_.transactions(), &Summary::Transaction::latency) + "  "
                : "",
      WorstQuantiles(summary_.actors(), &Summary::Actor::output_error));
}

void RunReport::WriteRows(Instant now) {
  const std::lock_guard lock(mutex_);
  if (csv_) csv_->WriteBefore(now - kRowPatience);
}

const Summary& RunReport::Close() {
  const auto drained = [this] {
    const std::lock_guard lock(mutex_);
    return std::ranges::none_of(sources_, &Source::connected);
  };
  AwaitUpTo(std::chrono::seconds(3), drained);
  StopFeeds();
  summary_.Close();
  if (csv_) csv_->WriteBefore(kNever);
  if (csv_file_) csv_file_->Close();
  return summary_;
}

std::uint64_t RunReport::events_lost() const {
  std::uint64_t lost = 0;
  for (const Source& source : sources_) lost += source.dropped + source.skipped;
  return lost;
}

}  // namespace takt::cli
