#pragma once

#include <deque>
#include <map>
#include <string>

#include "lib/recording/chunk_file.h"
#include "lib/recording/header.h"
#include "lib/recording/steps.h"

namespace takt {

// A recording that is being written. Failures throw.
class RecordingWriter {
 public:
  // With Mode::kJoin the header is there already.
  RecordingWriter(const std::string& path, ChunkWriter::Mode mode, const Plan& plan, const RecordedRun& run);

  // `bytes` are from steps.h.
  void Append(Index node, const std::string& bytes);
  void Sync() { file_.Sync(); }
  const std::string& path() const { return file_.path(); }

 private:
  ChunkWriter file_;
  std::map<Index, std::uint64_t> chunks_;  // by node
};

// Records all nodes of a run in virtual time, where there is no real-time path to keep clear.
class VirtualRecorder {
 public:
  VirtualRecorder(const std::string& path, const Plan& plan, const RecordedRun& run);

  Journal& journal(Index node) { return encoders_[node]; }
  // Call it now and then, between steps.
  void WriteSome();
  void Close();

 private:
  RecordingWriter writer_;
  std::uint64_t order_ = 0;
  std::uint64_t written_ = 0;  // `order_` at the last write
  std::deque<StepEncoder> encoders_;
};

}  // namespace takt
