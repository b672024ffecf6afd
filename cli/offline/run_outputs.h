#pragma once

#include <optional>
#include <string>

#include "cli/offline/plot.h"
#include "core/report/csv_rows.h"
#include "core/report/summary.h"
#include "lib/platform/file.h"
#include "lib/recording/writer.h"
#include "sim/virtual_node.h"

namespace takt::cli {

// The figures, the CSV, the plot and the recording of a run in virtual time.
class RunOutputs final : public Observer {
 public:
  struct Paths {
    std::optional<std::string> csv;
    std::optional<std::string> plot;
    std::optional<std::string> recording;
    RecordedRun::Source source = RecordedRun::Source::kSimulation;
  };

  // `plan` must outlive it. Rows and figures are of what is before `end`.
  RunOutputs(const Plan& plan, Instant end, const Paths& paths);

  void Observe(Index node, const Event& event) override;
  Journal* JournalOf(Index node) override { return recorder_ ? &recorder_->journal(node) : nullptr; }
  // Between steps. `settled` gives an instant before which nothing more will happen.
  template <typename Settled>
  void WriteSome(Settled settled) {
    if (recorder_) recorder_->WriteSome();
    if (!rows_ || rows_->waiting() <= crowd_) return;
    rows_->WriteBefore(settled());
    crowd_ = 4096 + 2 * rows_->waiting();
  }
  // Null without a plot.
  Plot* plot() { return plot_ ? &*plot_ : nullptr; }
  const Summary& Close();

 private:
  Summary summary_;
  std::optional<VirtualRecorder> recorder_;
  std::optional<OutputFile> csv_file_;
  std::optional<CsvRows> rows_;
  std::size_t crowd_ = 0;
  std::optional<OutputFile> plot_file_;
  std::optional<Plot> plot_;
};

}  // namespace takt::cli
