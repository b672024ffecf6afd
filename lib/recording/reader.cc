#include "lib/recording/reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "lib/recording/release.h"

namespace takt {

RecordingReader::RecordingReader(const std::string& path) : file_(path) {
  const std::vector<ChunkReader::Chunk>& chunks = file_.chunks();
  if (chunks.empty())
    throw std::runtime_error(fmt::format("{} was cut short before anything was recorded", path));
  std::optional<RecordingHeader> header = DecodeHeader(file_.Payload(chunks.front()));
  if (!header) file_.Damaged(chunks.front().offset, "its header is not valid");
  header_ = std::move(*header);
  nodes_.resize(outline().nodes.size());
  for (const ChunkReader::Chunk& chunk : std::span(chunks).subspan(1)) {
    if (!Records(chunk.node)) file_.Damaged(chunk.offset, "a chunk is of no node that records");
    nodes_[chunk.node].chunks.push_back(chunk);
  }
  for (const Index node : header_.run.nodes) Enqueue(node);
}

bool RecordingReader::Records(Index node) const {
  return std::ranges::binary_search(header_.run.nodes, node);
}

void RecordingReader::Enqueue(Index index) {
  Node& node = nodes_[index];
  for (; node.steps.empty() && !node.chunks.empty(); node.chunks.pop_front()) {
    const std::uint64_t offset = node.chunks.front().offset;
    std::optional<DecodedChunk> chunk = DecodeChunk(file_.Payload(node.chunks.front()), outline(), index);
    if (!chunk && header_.release != ThisRelease()) {
      throw std::runtime_error(
          fmt::format("the recording is from Takt {}, and holds steps that {} does not know", header_.release,
                      ThisRelease()));
    }
    if (!chunk) file_.Damaged(offset, "a step is not valid");
    if (chunk->number != node.next_number++ || node.end)
      file_.Damaged(offset, "a chunk is missing or repeated");
    if (chunk->number == 0) node.snapshot = std::move(chunk->snapshot);
    for (const RecordedStep& step : chunk->steps) {
      if (const auto doubt = node.plausibility.Doubt(step, outline())) file_.Damaged(offset, *doubt);
    }
    node.end = chunk->end;
    std::ranges::move(chunk->steps, std::back_inserter(node.steps));
  }
  if (!node.steps.empty()) heads_.emplace(node.steps.front().now, node.steps.front().order, index);
}

std::optional<RecordedStep> RecordingReader::Next() {
  if (heads_.empty()) return std::nullopt;
  const Index index = std::get<2>(heads_.extract(heads_.begin()).value());
  Node& node = nodes_[index];
  RecordedStep step = std::move(node.steps.front());
  node.steps.pop_front();
  node.last = step.now;
  if (std::holds_alternative<stimulus::Tick>(step.stimulus)) node.ticked = step.now;
  Enqueue(index);
  return step;
}

void RecordingReader::ForEachEvent(const std::function<void(Index, const Event&)>& take) {
  while (const std::optional<RecordedStep> step = Next()) {
    for (const HostCall& call : step->calls) {
      if (const auto* event = std::get_if<Event>(&call)) take(step->node, *event);
    }
  }
}

Instant RecordingReader::Settled() const {
  Instant settled = kNever;
  for (const auto& [now, order, node] : heads_) settled = std::min(settled, nodes_[node].ticked);
  return settled;
}

std::vector<std::string> RecordingReader::Cuts() const {
  std::vector<std::string> cuts;
  for (const Index index : header_.run.nodes) {
    const Node& node = nodes_[index];
    if (node.end && node.end->empty()) continue;
    cuts.push_back(
        fmt::format("The recording of node '{}' is cut short {}: {}.", outline().nodes[index].name,
                    node.last ? "at " + header_.run.Describe(*node.last) : "before its first step",
                    node.end.value_or("its writer crashed, ran out of space or is still running")));
  }
  return cuts;
}

}  // namespace takt
