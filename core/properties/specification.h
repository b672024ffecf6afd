#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/properties/formula.h"
#include "core/st/program.h"

namespace takt {

// Something that a property's conditions name.
struct Watched {
  enum class Source : std::uint8_t {
    kVariable,  // subject: signal; detail: variable
    kChannel,
    kBlock,  // subject: actor; detail: slot
    kActorMissed,
    kTransactionMissed,
    kFresh,  // this and the rest are of a signal
    kBirth,
    kUpdated,
    kAge,    // the slot after its own holds the birth
    kStale,  // the slot after its own holds when the signal took effect
  };

  std::string name;
  Source source = Source::kVariable;
  Index subject = 0;
  Index detail = 0;
  st::Symbol symbol;

  // True at an instant, and false between instants.
  bool momentary() const { return source >= Source::kActorMissed && source <= Source::kFresh; }
};

struct Property {
  enum class Kind : std::uint8_t {
    kAlways,
    kNever,
    kLeadsTo,  // from the first condition to the second
    kLtl,
  };
  static constexpr Index kNowSlot = 0;
  static constexpr Index kTruthSlot = 1;  // where each condition puts its value

  std::string name;
  Location where;
  Kind kind = Kind::kAlways;
  std::vector<st::Program> conditions;
  std::vector<std::string> texts;  // of the conditions
  std::optional<Duration> within;
  Formula formula;
  std::vector<Watched> watched;
  std::vector<Value> memory = std::vector<Value>(2);  // as it is before the origin
};

// The frames of a signal, all those of a node, or the sync master's announcements.
struct FrameSource {
  enum class Kind : std::uint8_t { kSignal, kNode, kSyncMaster };
  std::string name;
  Kind kind = Kind::kSignal;
  Index index = 0;
};

// What `takt verify` may vary. Durations are in rising order.
struct Variation {
  static constexpr std::size_t kMostOptions = 200;

  struct Delays {
    FrameSource source;
    std::vector<Duration> delays;
  };
  struct Losses {
    std::int64_t count = 0;
    Instant before = kNever;
    std::vector<FrameSource> of;  // empty: all
  };
  struct FreeInput {
    Index channel = 0;
    std::vector<Value> values;  // it starts with the first
    Duration every{};
    std::optional<std::int64_t> changes;
  };

  std::vector<Delays> delays;
  Losses losses;
  std::map<Index, std::vector<Duration>> execution_times;  // by task
  std::vector<FreeInput> inputs;
};

// The sections `properties` and `verify` of a system file.
struct Specification {
  std::vector<Property> properties;
  std::optional<Duration> horizon;
  Variation variation;
};

}  // namespace takt
