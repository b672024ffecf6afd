#pragma once

#include <algorithm>
#include <span>

#include "core/kernel/arena.h"
#include "core/kernel/named_state.h"

namespace takt {

// A bounded list of heads in rising order, each with a row of values.
template <typename Head>
class WaitingLine {
 public:
  WaitingLine(Arena& arena, std::size_t capacity, std::size_t width)
      : heads_(arena.Take<Head>(capacity)),
        rows_(arena.Take<Value>(capacity * width)),
        size_(arena.One<Index>()),
        width_(width) {}

  std::span<Head> heads() const { return heads_.first(size_); }
  std::span<const Value> row(std::size_t at) const { return rows_.subspan(at * width_, width_); }
  bool empty() const { return size_ == 0; }
  bool full() const { return size_ == heads_.size(); }

  // Not when full. Goes behind its equals.
  void Insert(const Head& head, std::span<const Value> values) {
    std::size_t at = size_++;
    for (; at > 0 && head < heads_[at - 1]; --at) Put(at, heads_[at - 1], row(at - 1));
    Put(at, head, values);
  }

  void Remove(std::size_t place) {
    for (std::size_t at = place + 1; at < size_; ++at) Put(at - 1, heads_[at], row(at));
    --size_;
  }
  void RemoveFirst() { Remove(0); }

  void Clear() { size_ = 0; }
  void ClearUnused() {
    std::ranges::fill(heads_.subspan(size_), Head{});
    std::ranges::fill(rows_.subspan(size_ * width_), Value{});
  }

  // `name_head` names the fields of one head.
  void Name(StateNamer& name, const std::string& line, void (*name_head)(StateNamer&, Head&)) {
    size_ = static_cast<Index>(name.Count(line, size_, heads_.size()));
    for (Head& head : heads()) name_head(name, head);
    name.Values(line + "_values", rows_.first(size_ * width_));
  }

 private:
  void Put(std::size_t at, const Head& head, std::span<const Value> values) {
    heads_[at] = head;
    std::ranges::copy(values, rows_.subspan(at * width_).begin());
  }

  std::span<Head> heads_;
  std::span<Value> rows_;
  Index& size_;
  std::size_t width_;
};

}  // namespace takt
