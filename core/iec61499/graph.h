#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/iec61499/flatten.h"

namespace takt::iec61499 {

// A port of one vertex. Its Terminals number vertices.
struct Pin {
  const Port* port = nullptr;
  std::optional<st::DataType> type;
  std::optional<SourceText> parameter;
  std::optional<Terminal> source;  // of a data input
  Location connected;              // where that connection is written
  std::vector<Terminal> targets;   // of an output
};

// What the queue schedules: a basic block, or one side of a composite's interface, which latches its inputs
// and passes them on as outputs of the same numbers.
struct Vertex {
  std::string name;
  Location where;
  std::shared_ptr<const FbType> type;
  bool relay = false;
  std::vector<Pin> inputs;
  std::vector<Pin> outputs;
};

// A network with all its composites unfolded. The order of the vertices is their priority. The first has the
// network's own inputs as its outputs.
struct Graph {
  std::vector<Vertex> vertices;
  std::vector<Index> exits;  // for each instance of the top level, the vertex that has its outputs
  bool complete = true;
};

// `inputs` must outlive the graph. Every data pin gets its type.
Graph Unfold(const FlatNetwork& network, const std::vector<Port>& inputs, Library& library);

// Gives each generic pin the type of what it is connected to, or of its parameter, or of its block's like
// pins.
void ResolveGenerics(Graph& graph, Diagnostics& diagnostics);

}  // namespace takt::iec61499
