#pragma once

#include <cstdint>
#include <iosfwd>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/time.h"

namespace takt {

// The few messages of Perfetto's trace format (protos/perfetto/trace) that tracks, slices and flows need.
class PerfettoWriter {
 public:
  using Track = std::uint64_t;

  struct Mark {
    std::string name;
    std::vector<std::pair<std::string_view, std::int64_t>> details;
    std::vector<std::uint64_t> flows_in;
    std::vector<std::uint64_t> flows_out;
  };

  explicit PerfettoWriter(std::ostream& out) : out_(out) {}

  Track AddGroup(std::string_view name);
  Track AddTrack(Track group, std::string_view name);
  Track AddGraph(Track group, std::string_view name);

  // What is before the origin is left out.
  void Slice(Track track, Instant began, Instant ended, const Mark& mark);
  void Moment(Track track, Instant at, const Mark& mark);
  void Sample(Track graph, Instant at, double value);

 private:
  Track Describe(const std::string& fields);
  void Emit(Track track, Instant at, std::uint64_t type, const std::string& fields);

  std::ostream& out_;
  Track tracks_ = 0;
};

}  // namespace takt
