#include "cli/offline/run_outputs.h"

namespace takt::cli {

RunOutputs::RunOutputs(const Plan& plan, Instant end, const Paths& paths) : summary_(plan, end) {
  if (paths.recording)
    recorder_.emplace(*paths.recording, plan, RecordedRun{.source = paths.source, .end = end});
  if (paths.csv) rows_.emplace(plan, end, csv_file_.emplace(*paths.csv).stream());
  if (paths.plot) {
    plot_file_.emplace(*paths.plot);
    plot_.emplace(plan, end);
  }
}

void RunOutputs::Observe(Index /*node*/, const Event& event) {
  summary_.Add(event);
  if (rows_) rows_->Add(event);
  if (plot_) plot_->Add(event);
}

const Summary& RunOutputs::Close() {
  summary_.Close();
  if (recorder_) recorder_->Close();
  if (rows_) {
    rows_->WriteBefore(kNever);
    csv_file_->Close();
  }
  if (plot_) {
    plot_file_->stream() << plot_->Page();
    plot_file_->Close();
  }
  return summary_;
}

}  // namespace takt::cli
