#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/report/csv_rows.h"
#include "core/report/summary.h"
#include "lib/platform/file.h"
#include "lib/rpc/node_feed.h"

namespace takt::cli {

// The figures and the CSV of a live run, straight from the nodes, so that they do not depend on the gateway.
class RunReport {
 public:
  RunReport(std::shared_ptr<const Plan> plan, Instant end, const std::vector<Endpoint>& nodes);
  ~RunReport();
  RunReport(const RunReport&) = delete;
  RunReport& operator=(const RunReport&) = delete;

  bool HearsAll();
  // Whether a node has gone over to another version of the system file.
  bool outdated() const { return outdated_; }
  // Apart from construction, so that a run that cannot start leaves an older file alone.
  void Begin(const std::optional<std::string>& csv_path);
  std::string LiveLine(Instant now);
  void WriteRows(Instant now);

  // For after the nodes have ended.
  const Summary& Close();
  std::uint64_t events_lost() const;

 private:
  struct Source {
    bool connected = false;
    std::uint64_t dropped = 0;  // by the node
    std::uint64_t skipped = 0;  // on the way here
  };

  void Take(Index node, const NodeFeed::Batch& batch);
  void StopFeeds();

  std::shared_ptr<const Plan> plan_;
  Instant end_;
  std::mutex mutex_;
  std::vector<Source> sources_;
  Summary summary_;
  std::atomic<bool> outdated_ = false;
  bool begun_ = false;
  std::vector<Event> early_;
  std::optional<OutputFile> csv_file_;
  std::optional<CsvRows> csv_;
  std::list<NodeFeed> feeds_;
};

}  // namespace takt::cli
