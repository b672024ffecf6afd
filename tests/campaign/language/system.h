#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tests/dice.h"

// The campaign's second family of designs, which is drawn from the whole language. Times are in milliseconds.
namespace takt::campaign::language {

using testing::Dice;

inline constexpr int kNone = -1;
inline constexpr int kModePeriod = 40;
inline constexpr int kStartupTime = 10;
inline constexpr int kFirstShutdownStep = 10;
inline constexpr int kShutdownTime = 210;
inline constexpr int kFirstStep = 3;  // of a sequence, whose second step does the work
inline constexpr int kFaultyCodeUntil = 160;
inline constexpr int kLongestEventGap = 120;
inline constexpr int kSparseEventGap = 1100;  // above the cap that dt() has after a miss

enum class Release : std::uint8_t { kPeriodic, kMember, kSignal, kDevice };
enum class Condition : std::uint8_t { kAlways, kWhen, kGuard };
// A block whose output rises by 1 in each millisecond, and is passed down the line to a device.
enum class Ramp : std::uint8_t { kNone, kPid, kRateLimit };
// What a driver writes to the channel `gauge`.
enum class Gauge : std::uint8_t { kNone, kDt, kIntegral, kSlope, kTrack, kReset };

// Actor i produces the signal s<i>. Actors form lines, from a source to a driver, which writes devices.
struct Actor {
  bool IsEvent() const { return release == Release::kSignal || release == Release::kDevice; }
  // Whether its condition holds at a release.
  bool Emits(int release_at) const { return condition == Condition::kAlways || release_at / period % 4 < 2; }
  // The longest time between two of its results, while all is well.
  int Interval() const { return condition == Condition::kAlways ? period : 3 * period; }
  int Latency() const { return at > 0 ? at + (sequence ? kFirstStep : 0) : deadline; }

  std::vector<int> nodes;
  Release release = Release::kPeriodic;
  int period = 0;  // of an event actor: the longest time between two triggers
  int offset = 0;
  int deadline = 0;         // 0 for none
  int transaction = kNone;  // its first member
  int queue = 0;            // 0 for the default
  std::vector<int> events;  // the instants at which its device triggers it
  unsigned modes = 0;       // a bit for each mode that runs it; 0 if it always runs
  int miss_limit = 3;
  bool stops_on_miss = false;
  bool faulty_code = false;  // divides by zero now and then, until kFaultyCodeUntil

  int input = kNone;  // the actor before it in the line
  int side = kNone;   // an actor outside the line
  int back = kNone;   // itself, or an actor later in the line
  bool side_triggers = false;
  bool tests_fresh = false;
  bool has_sensor = false;
  bool tests_good = false;

  bool sequence = false;
  Condition condition = Condition::kAlways;
  int at = 0;       // after its release; 0 for none
  int max_age = 0;  // of its signal; 0 for none
  bool states_max_age = false;
  bool passes_cause = false;  // from its input or its sensor; else its own release is the cause
  Ramp ramp = Ramp::kNone;
  bool passes_ramp = false;

  int drives = kNone;  // the actor whose output device it writes: itself, or the one that it is heir to
  bool two_devices = false;
  int link_delay = 0;  // its devices answer a write so much later, and their readings are so old
  bool startup = false;
  bool shutdown = false;
  Gauge gauge = Gauge::kNone;
  int gauge_block = 0;  // for kTrack and kReset: pid, integrator, rate_limit or low_pass
};

// A periodic actor that copies to a device of its own what the language says about another actor's.
struct Watcher {
  enum class Asks : std::uint8_t { kDriven, kApplied, kGood };
  static constexpr int kPeriod = 20;
  static constexpr int kDeadline = 5;
  static constexpr std::int64_t kSafe = -3;
  static constexpr std::int64_t kNotDriven = -2;
  static constexpr std::int64_t kBadReading = 100'000;  // added to the last good one

  Asks asks = Asks::kDriven;
  int subject = 0;
  int node = 0;
};

// The guards make the mode a function of time, except that nothing leaves the mode kTripped.
struct Modes {
  static constexpr int kTripped = 2;
  struct Stay {
    int from = 0;
    int mode = 0;
  };

  std::vector<int> nodes;  // empty if the system has no modes
  std::vector<Stay> stays;
  int trip = kNone;  // the one boundary at which its guard is true
  int input = kNone;
};

// What a second version of the file changes.
struct Edit {
  enum class Kind : std::uint8_t { kNothing, kRename, kRetire, kMove, kMissLimit };
  Kind kind = Kind::kNothing;
  int actor = kNone;
};

// What a driver writes to `main` and `enable`, as one number.
struct Stamp {
  enum class Phase : std::uint8_t { kRunning, kStartup, kShutdown };
  static constexpr std::int64_t kSafe = -1;
  // The decimal places of the members. Above them is a digest of all that the line has read and counted.
  static constexpr std::int64_t kRelease = 100'000;
  static constexpr std::int64_t kPhase = kRelease * 100'000;
  static constexpr std::int64_t kSetting = kPhase * 10;
  static constexpr std::int64_t kWriter = kSetting * 10;
  static constexpr std::int64_t kDigest = kWriter * 100;

  explicit Stamp(std::int64_t value)
      : cause(static_cast<int>(value % kRelease)),
        release(static_cast<int>(value % kPhase / kRelease)),
        phase(static_cast<Phase>(value % kSetting / kPhase)),
        setting(static_cast<int>(value % kWriter / kSetting)),
        writer(static_cast<int>(value % kDigest / kWriter)) {}

  int cause;  // the instant of the reading or release that the value goes back to
  int release;
  Phase phase;
  int setting;  // the parameter that `set` changes from 0 to 1
  int writer;
};

// Device n is d<n>, and all have these channels.
enum class Port : std::uint8_t { kMain, kEnable, kRamp, kGauge, kClock, kPulse };
constexpr int SensorOf(int actor) { return 3 * actor; }
constexpr int OutputOf(int actor) { return 3 * actor + 1; }
constexpr int SecondOutputOf(int actor) { return 3 * actor + 2; }

struct System {
  const Actor& operator[](int actor) const { return actors[static_cast<std::size_t>(actor)]; }
  Actor& operator[](int actor) { return actors[static_cast<std::size_t>(actor)]; }
  int size() const { return static_cast<int>(actors.size()); }
  int nodes() const { return static_cast<int>(schedulers.size()); }
  int DeviceOfWatcher(std::size_t watcher) const { return 3 * size() + static_cast<int>(watcher); }
  int NodeOfDevice(int device) const;
  int LinkDelayOf(int device) const { return device / 3 < size() ? (*this)[device / 3].link_delay : 0; }
  // Those that the actor reads or writes.
  std::vector<int> DevicesOf(int actor) const;
  std::vector<int> Drivers() const;
  // The actor, and those before it in its line.
  std::vector<int> LineOf(int actor) const;
  // The actor, and all whose signals reach it.
  std::vector<int> Feeding(int actor) const;
  // The max_age of the fastest trigger of an event actor, or 0 if one of them has none.
  int TriggerAge(int actor) const;

  std::vector<int> schedulers;  // of each node: dm, rm, edf or cyclic
  bool slots = false;
  std::vector<Actor> actors;
  std::vector<Watcher> watchers;
  Modes modes;
  Edit edit;
};

// `first_language` leaves out replicated modes, driven(), applied(), good(), `track`, `reset` and links.
System DrawSystem(Dice& dice, bool first_language);

// These three change nothing that a value may depend on.
void DrawPlacement(Dice& dice, System& system);
void DrawReplicas(Dice& dice, bool first_language, System& system);
void DrawSchedulers(Dice& dice, System& system);

std::string TextOf(const System& system, bool second_version);

}  // namespace takt::campaign::language
