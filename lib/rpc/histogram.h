#pragma once

#include <optional>

#include "core/time.h"
#include "takt/v1/api.pb.h"

namespace takt {

// The upper bound of the bucket that holds the quantile; Duration::max() above the last, nothing if empty.
inline std::optional<Duration> QuantileBound(const v1::Histogram& histogram, double share) {
  std::uint64_t total = 0;
  for (const std::uint64_t count : histogram.counts()) total += count;
  if (total == 0) return std::nullopt;
  std::uint64_t below = 0;
  for (int i = 0; i < std::min(histogram.bounds_ns_size(), histogram.counts_size()); ++i) {
    below += histogram.counts(i);
    if (static_cast<double>(below) >= share * static_cast<double>(total))
      return Duration{histogram.bounds_ns(i)};
  }
  return Duration::max();
}

}  // namespace takt
