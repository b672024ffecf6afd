#include "core/blocks/flow_graph.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "core/text.h"

namespace takt {
namespace {

class OrderedNetwork final : public Network {
 public:
  explicit OrderedNetwork(std::vector<Operation> operations) : operations_(std::move(operations)) {
    for (const Operation& operation : operations_) {
      if (operation.updates) updating_.push_back(&operation);
    }
  }

  Fault Run(std::span<Value> memory) const noexcept override {
    for (const Operation& operation : operations_) {
      if (!Enabled(operation, memory)) continue;
      const Fault fault = operation.block ? RunBlock(operation, memory) : operation.program.Run(memory);
      if (fault) return fault;
    }
    for (const Operation* operation : updating_) {
      if (!Enabled(*operation, memory)) continue;
      operation->block->Update(memory);
      if (const Fault fault = CheckFinite(*operation, memory)) return fault;
    }
    return {};
  }

  std::optional<std::uint64_t> MaxSteps() const override {
    std::uint64_t total = 0;
    for (const Operation& operation : operations_) {
      const auto steps = operation.block ? operation.block->MaxSteps() : operation.program.MaxSteps();
      if (!steps) return std::nullopt;
      total += *steps + operation.finite.size();
    }
    return total;
  }

 private:
  static bool Enabled(const Operation& operation, Memory memory) noexcept {
    return (operation.gate == kNoIndex || memory[operation.gate].boolean()) &&
           (operation.only_if == kNoIndex || memory[operation.only_if].boolean());
  }

  static Fault RunBlock(const Operation& operation, Memory memory) noexcept {
    Fault fault = operation.block->Run(memory);
    if (!fault) return CheckFinite(operation, memory);
    if (fault.where.line == 0) fault.where = operation.where;
    return fault;
  }

  static Fault CheckFinite(const Operation& operation, Memory memory) noexcept {
    for (const Index slot : operation.finite) {
      if (!std::isfinite(memory[slot].real())) return {FaultKind::kNotFinite, operation.where};
    }
    return {};
  }

  std::vector<Operation> operations_;
  std::vector<const Operation*> updating_;
};

// Depth-first, with its own stack: a chain of blocks may be longer than the thread's stack is deep.
class FlowSorter {
 public:
  FlowSorter(const std::vector<FlowNode>& nodes, Diagnostics& diagnostics)
      : nodes_(nodes), diagnostics_(diagnostics), needs_(nodes.size()), marks_(nodes.size()) {
    std::unordered_map<Index, std::vector<std::size_t>> writers;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      for (const Index slot : nodes[i].writes) writers[slot].push_back(i);
    }
    const auto need = [&](std::size_t node, Index slot) {
      const auto found = writers.find(slot);
      if (found != writers.end())
        needs_[node].insert(needs_[node].end(), found->second.begin(), found->second.end());
    };
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      need(i, nodes[i].operation.gate);
      for (const Index slot : nodes[i].reads) need(i, slot);
    }
  }

  std::vector<std::size_t> Sort() {
    std::vector<std::size_t> order;
    for (std::size_t root = 0; root < nodes_.size(); ++root) {
      Visit(root);
      while (!path_.empty()) {
        const std::size_t node = path_.back();
        if (needs_[node].empty()) {
          marks_[node] = Mark::kDone;
          order.push_back(node);
          path_.pop_back();
        } else {
          const std::size_t next = needs_[node].back();
          needs_[node].pop_back();
          Visit(next);
        }
      }
    }
    return order;
  }

 private:
  enum class Mark : std::uint8_t { kNew, kOnPath, kDone };
  static constexpr int kMostLoopsReported = 10;

  void Visit(std::size_t node) {
    if (marks_[node] == Mark::kOnPath && loops_++ < kMostLoopsReported) ReportLoop(node);
    if (marks_[node] != Mark::kNew) return;
    marks_[node] = Mark::kOnPath;
    path_.push_back(node);
  }

  // The path runs against the data, so it is read backwards.
  void ReportLoop(std::size_t start) {
    std::vector<std::size_t> loop(path_.rbegin(), std::find(path_.rbegin(), path_.rend(), start) + 1);
    const auto is_block = [this](std::size_t node) { return nodes_[node].operation.block != nullptr; };
    const Location where = nodes_[*std::ranges::find_if_not(loop, is_block)].operation.where;
    if (std::ranges::any_of(loop, is_block)) std::erase_if(loop, std::not_fn(is_block));
    std::ranges::rotate(loop, std::ranges::min_element(loop));
    loop.push_back(loop.front());
    std::vector<std::string> labels;
    for (const std::size_t node : loop) labels.push_back(nodes_[node].label);
    diagnostics_.Error(
        where, fmt::format("algebraic loop: {}; put a `delay` block in the cycle", Join(labels, " -> ")));
  }

  const std::vector<FlowNode>& nodes_;
  Diagnostics& diagnostics_;
  std::vector<std::vector<std::size_t>> needs_;
  std::vector<Mark> marks_;
  std::vector<std::size_t> path_;
  int loops_ = 0;
};

}  // namespace

std::shared_ptr<const Network> OrderByDataFlow(std::vector<FlowNode> nodes, std::vector<Operation> last,
                                               Diagnostics& diagnostics) {
  std::vector<Operation> operations;
  operations.reserve(nodes.size() + last.size());
  for (const std::size_t node : FlowSorter(nodes, diagnostics).Sort()) {
    operations.push_back(std::move(nodes[node].operation));
  }
  std::ranges::move(last, std::back_inserter(operations));
  return std::make_shared<OrderedNetwork>(std::move(operations));
}

}  // namespace takt
