#include "lib/recording/writer.h"

#include <algorithm>

namespace takt {

RecordingWriter::RecordingWriter(const std::string& path, ChunkWriter::Mode mode, const Plan& plan,
                                 const RecordedRun& run)
    : file_(path, mode) {
  if (mode != ChunkWriter::Mode::kJoin) file_.Append(kNoIndex, EncodeHeader(plan, run));
}

void RecordingWriter::Append(Index node, const std::string& bytes) {
  if (!bytes.empty()) file_.Append(node, EncodeChunkNumber(chunks_[node]++) + bytes);
}

VirtualRecorder::VirtualRecorder(const std::string& path, const Plan& plan, const RecordedRun& run)
    : writer_(path, ChunkWriter::Mode::kReplace, plan, run) {
  for (Index node = 0; node < plan.nodes.size(); ++node) encoders_.emplace_back(&order_);
}

void VirtualRecorder::WriteSome() {
  constexpr std::uint64_t kStepsInAChunk = 256;
  constexpr std::uint64_t kMostStepsHeld = 16'384;  // they may all be one node's, and readers bound a chunk
  if (order_ - written_ < std::min<std::uint64_t>(kStepsInAChunk * encoders_.size(), kMostStepsHeld)) return;
  written_ = order_;
  for (Index node = 0; node < encoders_.size(); ++node) writer_.Append(node, encoders_[node].Take());
}

void VirtualRecorder::Close() {
  for (Index node = 0; node < encoders_.size(); ++node)
    writer_.Append(node, encoders_[node].Take() + EncodeEnd(""));
}

}  // namespace takt
