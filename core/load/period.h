#pragma once

#include <optional>

#include "core/document/fields.h"

namespace takt {

// The keys `period`, `offset`, `deadline` and `timeout` of an actor or a transaction.
struct Period {
  Duration period{};
  Duration offset{};
  std::optional<Duration> deadline;
  Duration expiry{};  // the deadline, or without one how long a result is waited for
};

// After an error the values are ones that loading can go on with.
Period ReadPeriod(Fields& fields);

}  // namespace takt
