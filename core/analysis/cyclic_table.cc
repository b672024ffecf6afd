#include "core/analysis/cyclic_table.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace takt {
namespace {

// The free stretches of a super-period. None crosses the end of a base period.
class FreeTime {
 public:
  FreeTime(Duration base_period, Duration super_period) : base_(base_period), super_(super_period) {}

  // Takes the first `cost` that is free from `from` on and ends by `until`, which may lie in the next cycle.
  std::optional<Duration> Take(Duration from, Duration until, Duration cost) {
    if (cost > base_) return std::nullopt;
    for (Duration at = from; at + cost <= until;) {
      const Duration within = at % super_;
      const Duration frame_end = within - within % base_ + base_;
      const auto next = busy_.upper_bound(within);
      Duration free = within;
      if (next != busy_.begin()) free = std::max(free, std::prev(next)->second);
      if (free == within && within + cost > frame_end) free = frame_end;
      if (free == within && next != busy_.end() && within + cost > next->first) free = next->second;
      if (free == within) {
        if (cost > Duration::zero()) Occupy(within, within + cost);
        return at;
      }
      at += free - within;
    }
    return std::nullopt;
  }

 private:
  void Occupy(Duration start, Duration end) {
    const auto next = busy_.upper_bound(start);
    if (next != busy_.begin() && std::prev(next)->second == start) {
      std::prev(next)->second = end;
    } else {
      busy_.emplace(start, end);
    }
  }

  Duration base_;
  Duration super_;
  std::map<Duration, Duration> busy_;  // start and end
};

struct TableJob {
  std::size_t piece;
  std::size_t number;
  Duration release;
};

std::ptrdiff_t Unplaced(const CyclicTable& table) {
  std::ptrdiff_t count = 0;
  for (const auto& delays : table) count += std::ranges::count(delays, std::optional<Duration>());
  return count;
}

}  // namespace

CyclicTable BuildCyclicTable(const std::vector<Piece>& pieces, Duration base_period, Duration super_period) {
  std::vector<TableJob> jobs;
  CyclicTable empty;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const auto count = static_cast<std::size_t>(super_period / pieces[i].period);
    empty.emplace_back(count);
    for (std::size_t k = 0; k < count; ++k)
      jobs.push_back({i, k, pieces[i].offset + static_cast<std::int64_t>(k) * pieces[i].period});
  }
  const auto fill = [&](auto order) {
    std::ranges::stable_sort(jobs, {}, order);
    CyclicTable table = empty;
    FreeTime free(base_period, super_period);
    for (const TableJob& job : jobs) {
      const Piece& piece = pieces[job.piece];
      const auto start = free.Take(job.release + piece.earliest, job.release + piece.latest_end, piece.cost);
      if (start) table[job.piece][job.number] = *start - job.release;
    }
    return table;
  };
  CyclicTable tightest_first =
      fill([&](const TableJob& job) { return std::tuple(pieces[job.piece].latest_end, job.piece); });
  if (Unplaced(tightest_first) == 0) return tightest_first;
  CyclicTable soonest_first = fill([&](const TableJob& job) {
    return std::tuple(job.release + pieces[job.piece].latest_end, -pieces[job.piece].cost);
  });
  return Unplaced(soonest_first) < Unplaced(tightest_first) ? soonest_first : tightest_first;
}

}  // namespace takt
