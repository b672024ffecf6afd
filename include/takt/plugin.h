// Blocks and device drivers in C++, for a shared library that a system file names under `plugins:`.
//
// Only the plain structs and function pointers of `abi` pass between Takt and the library, so the two may be
// built with different compilers and standard libraries. The rest of this header is compiled into the plugin.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <exception>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace takt::plugin {

// Goes up with any change to `abi`, whose structs only grow at their ends. Takt loads a library that was
// built for this version or an earlier one.
inline constexpr std::uint32_t kAbiVersion = 2;

using Time = std::chrono::duration<std::int64_t, std::nano>;  // instants count from the system's origin

enum class Type : std::uint8_t { kBool, kInt, kDint, kLint, kReal, kLreal, kTime };

// A channel's value: a double for real and lreal, otherwise an integer (bool 0 or 1, time in nanoseconds).
struct Value {
  std::int64_t integer = 0;

  static Value Real(double number) {
    Value value;
    std::memcpy(&value.integer, &number, sizeof number);
    return value;
  }
  double real() const {
    double number = 0;
    std::memcpy(&number, &integer, sizeof number);
    return number;
  }
};

struct Event {
  std::uint32_t channel = 0;
  std::int64_t at_ns = 0;
  Value value;
};

namespace abi {

enum class Role : std::uint8_t { kInput, kOutput, kParameter, kState };

struct Member {
  const char* name;
  const char* help;
  std::uint64_t offset;
  Role role;
  Type type;
  bool required;
};

struct Block {
  const char* name;
  const char* summary;
  const char* equations;
  const Member* members;
  std::uint64_t member_count;
  const void* initial;
  std::uint64_t size;
  bool (*run)(void* block, std::int64_t now_ns, std::int64_t dt_ns);
  const char* (*check)(const void* block);
};

struct Setup {
  void* host;
  const char* (*text)(void* host, const char* key, std::uint64_t position, bool list);
  bool (*value)(void* host, const char* key, Type type, Value* result);
  void (*require)(void* host, const char* key);
  void (*error)(void* host, const char* key, const char* message);
  std::uint32_t (*add_channel)(void* host, const char* name, Type type, bool output, bool raises_events);
  // From version 2 on.
  void (*use_resource)(void* host, const char* name, const char* settings, bool exclusive);
  void (*share_line)(void* host, const char* name);
  void (*set_pace)(void* host, std::int64_t poll_ns, std::int64_t timeout_ns, std::int64_t rewrite_ns);
};

// Where the library leaves a text. Takt copies it.
struct Text {
  void* host;
  void (*set)(void* host, const char* text);
};

struct Receipt {
  std::uint32_t channel = 0;
  std::int64_t written_ns = 0;  // the `at` of the write
  Value value;
  bool refused = false;  // the device has not got it
};

struct Requests {
  // The inclusive upper bounds of `good`, in microseconds. Its last element counts those above them.
  static constexpr std::int64_t Bound(std::size_t bucket) {
    constexpr std::int64_t kBounds[]{100,    250,    500,     1'000,   2'500,   5'000,     10'000,
                                     25'000, 50'000, 100'000, 250'000, 500'000, 1'000'000, 2'500'000};
    return kBounds[bucket];
  }
  static constexpr std::size_t kBuckets = 15;

  std::uint64_t failed;
  std::uint64_t good[kBuckets];
  std::int64_t sum_ns;
};

// All null unless the driver is a ReportingDevice.
struct ReportingCalls {
  std::int64_t (*age_of_reading)(const void* device, std::uint32_t channel);
  bool (*write_safe)(void* device, std::uint32_t channel, std::int64_t at_ns, Value value);
  bool (*gives_receipts)(const void* device);
  bool (*under_way)(const void* device, std::uint32_t channel);
  bool (*take_receipt)(void* device, std::int64_t now_ns, Receipt* result);
  bool (*health)(const void* device, std::uint32_t channel, bool* failing, const Text* problem);
  void (*requests)(const void* device, Requests* result);
  void (*give_way)(void* device);
  void (*finish)(void* device, const Text* problem);
};

enum class Outcome : std::uint8_t { kGood, kRefused, kSilent, kDown };

struct News {
  void* host;
  void (*reading)(void* host, std::uint32_t input, Value value, std::int64_t age_ns);
  void (*fail)(void* host, std::uint32_t channel, const char* problem);
  void (*resend)(void* host);
};

struct Request {
  const std::uint32_t* channels;
  std::uint64_t count;
  const Value* values;  // of a delivery: one for each of `channels`
  News news;
  Text problem;
};

// All null unless the driver is a DeviceLink.
struct LinkCalls {
  std::uint32_t (*group_of)(const void* link, std::uint32_t channel);
  Outcome (*fetch)(void* link, const Request* request);
  Outcome (*deliver)(void* link, const Request* request);
  Outcome (*listen)(void* link, const Request* request);
  int (*descriptor)(const void* link);
  bool (*only_listens)(const void* link);
  void (*leave)(void* link, bool gives_way);
};

struct Driver {
  const char* name;
  bool simulated;
  void* (*configure)(const Setup* setup);
  void (*forget)(void* config);
  void* (*open)(const void* config, std::int64_t now_ns, std::int64_t origin_ns, char* error,
                std::uint64_t room);
  void (*close)(void* device);
  bool (*read)(void* device, std::uint32_t channel, std::int64_t at_ns, Value* result);
  bool (*write)(void* device, std::uint32_t channel, std::int64_t at_ns, Value value);
  bool (*flush)(void* device, std::int64_t at_ns);
  bool (*take_event)(void* device, std::int64_t now_ns, Event* result);
  std::int64_t (*next_event)(const void* device);
  int (*event_descriptor)(const void* device);
  void* (*state)(void* device, std::uint64_t* size);
  // From version 2 on.
  decltype(open) open_only_safe;
  void (*check_opening)(const void* config, const Text* problem);  // may be null
  ReportingCalls reporting;
  LinkCalls link;
};

// Takt copies what it is given before the call returns.
struct Catalog {
  void* host;
  void (*add_block)(void* host, const Block* block);
  void (*add_driver)(void* host, const Driver* driver);
  void (*fail)(void* host, const char* message);
};

}  // namespace abi

struct Release {
  Time now;  // the logical release instant
  Time dt;   // logical time since the actor last ran
};

// Names the members of the block `B`, whose initialisers are their defaults. Texts must be string literals.
template <typename B>
class Description {
 public:
  const char* summary = "";
  const char* equations = "";

  template <typename T>
  void Input(const char* name, T B::* member, const char* help) {
    Add(abi::Role::kInput, name, member, help, true);
  }
  template <typename T>
  void OptionalInput(const char* name, T B::* member, const char* help) {
    Add(abi::Role::kInput, name, member, help, false);
  }
  template <typename T>
  void Output(const char* name, T B::* member, const char* help) {
    Add(abi::Role::kOutput, name, member, help, false);
  }
  template <typename T>
  void Parameter(const char* name, T B::* member, const char* help) {
    Add(abi::Role::kParameter, name, member, help, true);
  }
  template <typename T>
  void OptionalParameter(const char* name, T B::* member, const char* help) {
    Add(abi::Role::kParameter, name, member, help, false);
  }
  // Has Takt check after each release that this member is finite, as it does for outputs.
  void State(double B::* member) { Add(abi::Role::kState, "", member, "", false); }

 private:
  friend class Catalog;

  // bool, int16_t, int32_t, int64_t, float, double and Time, in the order of Type.
  template <typename T>
  static constexpr Type TypeOf() {
    constexpr bool kMatches[]{std::is_same_v<T, bool>,         std::is_same_v<T, std::int16_t>,
                              std::is_same_v<T, std::int32_t>, std::is_same_v<T, std::int64_t>,
                              std::is_same_v<T, float>,        std::is_same_v<T, double>,
                              std::is_same_v<T, Time>};
    std::uint8_t type = 0;
    while (!kMatches[type]) ++type;  // an error here: the member has none of those types
    return Type{type};
  }

  template <typename T>
  void Add(abi::Role role, const char* name, T B::* member, const char* help, bool required) {
    constexpr Type kType = TypeOf<T>();
    const auto offset =
        reinterpret_cast<const char*>(&(initial_.*member)) - reinterpret_cast<const char*>(&initial_);
    members_.push_back({name, help, static_cast<std::uint64_t>(offset), role, kType, required});
  }

  const B initial_ = B();
  std::vector<abi::Member> members_;
};

// Reads a device's keys and declares its channels. Takt reports a value of the wrong form, and each key that
// is never asked for.
class Setup {
 public:
  explicit Setup(const abi::Setup& setup) : abi_(setup) {}

  void Require(const char* key) const { abi_.require(abi_.host, key); }
  void Error(const char* key, const std::string& message) const {
    abi_.error(abi_.host, key, message.c_str());
  }

  std::optional<Value> Get(const char* key, Type type) const {
    Value value;
    return abi_.value(abi_.host, key, type, &value) ? std::optional(value) : std::nullopt;
  }
  std::optional<std::string> Text(const char* key) const {
    const char* text = abi_.text(abi_.host, key, 0, false);
    return text != nullptr ? std::optional<std::string>(text) : std::nullopt;
  }
  std::vector<std::string> Texts(const char* key) const {
    std::vector<std::string> texts;
    while (const char* text = abi_.text(abi_.host, key, texts.size(), true)) texts.emplace_back(text);
    return texts;
  }

  // Each returns the channel's number. Actors read inputs and write outputs.
  std::uint32_t AddInput(const std::string& name, Type type, bool raises_events = false) const {
    return abi_.add_channel(abi_.host, name.c_str(), type, false, raises_events);
  }
  std::uint32_t AddOutput(const std::string& name, Type type) const {
    return abi_.add_channel(abi_.host, name.c_str(), type, true, false);
  }

  // Names something outside the process that the device uses, as in "serial port /dev/ttyUSB0". All devices
  // of a node that use it must give the same `settings`. At an apply, a device that takes it over writes only
  // after its last user is closed.
  void UseResource(const std::string& name, const std::string& settings = "") const {
    abi_.use_resource(abi_.host, name.c_str(), settings.c_str(), false);
  }
  // The same, and the device is not even opened until then.
  void UseExclusiveResource(const std::string& name, const std::string& settings = "") const {
    abi_.use_resource(abi_.host, name.c_str(), settings.c_str(), true);
  }

  // The rest is for a DeviceLink. Links that name the same line take turns on one thread. It is a resource
  // too.
  void ShareLine(const std::string& name, const std::string& settings = "") const {
    UseResource(name, settings);
    abi_.share_line(abi_.host, name.c_str());
  }
  struct Pace {
    Time poll = std::chrono::milliseconds(10);  // unless the file says otherwise
    Time timeout = std::chrono::seconds(1);     // the longest that the link waits for one answer
    Time rewrite = Time::zero();                // like `poll`; zero for `always`, Time::max() for `never`
  };
  void SetPace(const Pace& pace) const {
    abi_.set_pace(abi_.host, pace.poll.count(), pace.timeout.count(), pace.rewrite.count());
  }

 private:
  const abi::Setup& abi_;
};

struct Start {
  Time now;
  Time origin;             // since the Unix epoch
  bool only_safe = false;  // it is opened to be given its safe values, and nothing reads it
};

// An open device. These calls come from the real-time path: they must not block or allocate. A failed read or
// write is a miss. The destructor must deliver any write that is still on its way.
class Device {
 public:
  virtual ~Device() = default;

  virtual std::optional<Value> Read(std::uint32_t channel, Time at) noexcept = 0;
  virtual bool Write(std::uint32_t channel, Time at, Value value) noexcept = 0;
  // Follows the last Write of an instant.
  virtual bool Flush(Time /*at*/) noexcept { return true; }

  // Called until it gives nothing, when NextEvent() is reached or EventDescriptor() is readable.
  virtual std::optional<Event> TakeEvent(Time /*now*/) noexcept { return std::nullopt; }
  virtual Time NextEvent() const noexcept { return Time::max(); }
  virtual int EventDescriptor() const noexcept { return -1; }

  // A simulated device's whole state, free of pointers.
  virtual std::span<std::byte> State() noexcept { return {}; }
};

// A Device that tells more of itself. Several of them may be opened and closed at once, on different threads.
class ReportingDevice : public Device {
 public:
  using Receipt = abi::Receipt;
  struct Health {
    bool failing = false;
    std::string problem{};  // the cause and the remedy of the last failure, also once that is over
  };

  // How long before the last Read of the channel its value was taken.
  virtual Time AgeOfReading(std::uint32_t /*channel*/) const noexcept { return {}; }
  // In place of Write, for the channel's safe value.
  virtual bool WriteSafe(std::uint32_t channel, Time at, Value value) noexcept {
    return Write(channel, at, value);
  }

  // A device that gives receipts must itself try a failed write again, until a newer one comes or Close ends.
  virtual bool GivesReceipts() const noexcept { return false; }
  // Whether the device is yet to get the last write that returned true. A receipt then says whether it did,
  // unless a newer write takes its place.
  virtual bool UnderWay(std::uint32_t /*channel*/) const noexcept { return false; }
  // Called as TakeEvent is, and before it.
  virtual std::optional<Receipt> TakeReceipt(Time /*now*/) noexcept { return std::nullopt; }

  // The rest is called on ordinary threads, and this one at any time, also after Close. Give it for all
  // channels or for none; without it Takt goes by what Read and Write return.
  virtual std::optional<Health> HealthOf(std::uint32_t /*channel*/) const { return std::nullopt; }
  // Before Close, if another device takes over one of its resources: it must leave out its last words.
  virtual void GiveWay() noexcept {}
  // Waits up to three seconds for the writes that are still on their way. Returns why they did not arrive, or
  // an empty text. It is not called if nothing was written.
  virtual std::string Close() { return {}; }

 protected:
  // For the metrics, from any thread. It neither blocks nor allocates.
  void CountRequest(bool good, Time round_trip) noexcept {
    if (!good) {
      ++failed_;
      return;
    }
    std::size_t bucket = 0;
    while (bucket + 1 < good_.size() && round_trip > std::chrono::microseconds(abi::Requests::Bound(bucket)))
      ++bucket;
    ++good_[bucket];
    if (round_trip > Time::zero()) sum_ns_ += round_trip.count();
  }

 private:
  friend class Catalog;

  std::atomic<std::uint64_t> failed_{0};
  std::array<std::atomic<std::uint64_t>, abi::Requests::kBuckets> good_{};
  std::atomic<std::int64_t> sum_ns_{0};
};

// A driver whose calls may block. Takt makes them on a thread for that purpose, and decides what to ask for
// when, and what to try again. That thread also destroys the link. An exception counts as Answer::Down.
// Several links may be opened at once, on different threads.
class DeviceLink {
 public:
  // How a request went. A problem gives the cause, and then the remedy.
  struct Answer {
    static Answer Good() { return {}; }
    // The device said no. The request's channels are asked for one by one, to find the one at fault.
    static Answer Refused(const std::string& problem) { return {abi::Outcome::kRefused, problem}; }
    // No answer, or a garbled one. The request's channels fail.
    static Answer Silent(const std::string& problem) { return {abi::Outcome::kSilent, problem}; }
    // The device cannot be reached. All its channels fail.
    static Answer Down(const std::string& problem) { return {abi::Outcome::kDown, problem}; }

    abi::Outcome outcome = abi::Outcome::kGood;
    std::string problem{};
  };

  // Valid during the call that is given it.
  class News {
   public:
    explicit News(const abi::News& news) : abi_(news) {}

    // The value was taken `age` before that call began.
    void Reading(std::uint32_t input, Value value, Time age = {}) const {
      abi_.reading(abi_.host, input, value, age.count());
    }
    // An input fails until its next reading, and an output until it has been delivered again.
    void Fail(std::uint32_t channel, const std::string& problem) const {
      abi_.fail(abi_.host, channel, problem.c_str());
    }
    // The device may have forgotten its outputs, as after a new connection, so they are delivered again.
    void Resend() const { abi_.resend(abi_.host); }

   private:
    const abi::News& abi_;
  };

  virtual ~DeviceLink() = default;

  // Inputs with the same group can share a request, and so can outputs.
  virtual std::uint32_t GroupOf(std::uint32_t channel) const noexcept { return channel; }
  // One request. Gives each input a reading or a failure, unless the whole request fails.
  virtual Answer Fetch(std::span<const std::uint32_t> /*inputs*/, const News& /*news*/) {
    return Answer::Refused("the driver has inputs, but no Fetch");
  }
  // One request, with a value for each of `outputs`.
  virtual Answer Deliver(std::span<const std::uint32_t> /*outputs*/, std::span<const Value> /*values*/,
                         const News& /*news*/) {
    return Answer::Refused("the driver has outputs, but no Deliver");
  }

  // For what comes unasked, and to keep a connection. Called at each poll, and when Descriptor() is readable,
  // which it must not be afterwards.
  virtual void Listen(const News& /*news*/) {}
  virtual int Descriptor() const noexcept { return -1; }
  // Whether all inputs come by Listen, and Fetch is never called.
  virtual bool OnlyListens() const noexcept { return false; }

  // After the last delivery. `gives_way` if another device takes over one of its resources.
  virtual void Leave(bool /*gives_way*/) noexcept {}
};

enum class Touches : std::uint8_t { kHardware, kNothing };

class Catalog {
 public:
  explicit Catalog(const abi::Catalog& catalog) : abi_(catalog) {}

  // `B` is a plain struct, without pointers, that holds the block's ports, parameters and state. It has
  //   static void Describe(Description<B>&);
  //   bool Run(const Release&) noexcept;   real-time; false makes the release a miss
  //   const char* Check() const noexcept;  optional: a literal that says why the parameters are refused, or
  //   null
  template <typename B>
  void AddBlock(const char* name) const {
    static_assert(std::is_trivially_copyable_v<B> && alignof(B) <= alignof(std::int64_t),
                  "Takt copies a block as bytes");
    Description<B> description;
    B::Describe(description);
    abi::Block block{name,
                     description.summary,
                     description.equations,
                     description.members_.data(),
                     description.members_.size(),
                     &description.initial_,
                     sizeof(B),
                     nullptr,
                     nullptr};
    block.run = [](void* self, std::int64_t now, std::int64_t dt) noexcept -> bool {
      return static_cast<B*>(self)->Run(Release{Time(now), Time(dt)});
    };
    if constexpr (requires { &B::Check; }) {
      block.check = [](const void* self) noexcept -> const char* {
        return static_cast<const B*>(self)->Check();
      };
    }
    abi_.add_block(abi_.host, &block);
  }

  // `D` is a Device, a ReportingDevice or a DeviceLink, with
  //   D::Config(const Setup&);
  //     reads the keys; runs wherever the file is loaded, so touches no hardware
  //   D(const D::Config&, const Start&);
  //     opens the device, or throws a std::exception with the cause
  //   static void CheckOpening(const D::Config&);
  //     optional: while the opening has to wait for an exclusive resource, throws what it would otherwise
  template <typename D>
  void AddDriver(const char* name, Touches touches = Touches::kHardware) const {
    using Config = typename D::Config;
    constexpr bool kIsLink = std::is_base_of_v<DeviceLink, D>;
    using Base = std::conditional_t<kIsLink, DeviceLink, Device>;
    abi::Driver driver{};
    if constexpr (kIsLink) {
      driver.link = CallsOfLink();
    } else {
      driver = DeviceCalls();
    }
    if constexpr (std::is_base_of_v<ReportingDevice, D>) driver.reporting = CallsOfReportingDevice();
    driver.name = name;
    driver.simulated = touches == Touches::kNothing;
    driver.configure = [](const abi::Setup* setup) noexcept -> void* {
      try {
        return new Config(Setup(*setup));
      } catch (const std::exception& error) {
        setup->error(setup->host, "driver", error.what());
        return nullptr;
      }
    };
    driver.forget = [](void* config) noexcept { delete static_cast<Config*>(config); };
    driver.open = Open<D, Base, false>;
    driver.open_only_safe = Open<D, Base, true>;
    driver.close = [](void* self) { delete static_cast<Base*>(self); };
    if constexpr (requires(const Config& config) { D::CheckOpening(config); }) {
      driver.check_opening = [](const void* config, const abi::Text* problem) {
        Guarded(*problem, [config] { D::CheckOpening(*static_cast<const Config*>(config)); });
      };
    }
    abi_.add_driver(abi_.host, &driver);
  }

  // For TAKT_PLUGIN.
  void Fill(void (*fill)(const Catalog&)) const noexcept {
    try {
      fill(*this);
    } catch (const std::exception& error) {
      abi_.fail(abi_.host, error.what());
    }
  }

 private:
  static Device& Self(void* device) { return *static_cast<Device*>(device); }

  template <typename T>
  static bool Deliver(const std::optional<T>& given, T* result) {
    if (given) *result = *given;
    return given.has_value();
  }

  template <typename D, typename Base, bool kOnlySafe>
  static void* Open(const void* config, std::int64_t now, std::int64_t origin, char* message,
                    std::uint64_t room) noexcept {
    try {
      return static_cast<Base*>(
          new D(*static_cast<const typename D::Config*>(config), Start{Time(now), Time(origin), kOnlySafe}));
    } catch (const std::exception& error) {
      std::strncpy(message, error.what(), room - 1);
      return nullptr;
    }
  }

  // No exception may reach Takt. Returns whether there was none.
  template <typename Call>
  static bool Guarded(const abi::Text& problem, Call call) noexcept {
    try {
      call();
      return true;
    } catch (const std::exception& error) {
      problem.set(problem.host, error.what());
    } catch (...) {
      problem.set(problem.host, "the driver threw something that is no std::exception");
    }
    return false;
  }

  static ReportingDevice& Reporter(void* device) { return static_cast<ReportingDevice&>(Self(device)); }
  static const ReportingDevice& Reporter(const void* device) {
    return static_cast<const ReportingDevice&>(*static_cast<const Device*>(device));
  }

  static abi::ReportingCalls CallsOfReportingDevice() {
    abi::ReportingCalls calls{};
    calls.age_of_reading = [](const void* self, std::uint32_t channel) {
      return Reporter(self).AgeOfReading(channel).count();
    };
    calls.write_safe = [](void* self, std::uint32_t channel, std::int64_t at, Value value) {
      return Reporter(self).WriteSafe(channel, Time(at), value);
    };
    calls.gives_receipts = [](const void* self) { return Reporter(self).GivesReceipts(); };
    calls.under_way = [](const void* self, std::uint32_t channel) {
      return Reporter(self).UnderWay(channel);
    };
    calls.take_receipt = [](void* self, std::int64_t now, abi::Receipt* result) {
      return Deliver(Reporter(self).TakeReceipt(Time(now)), result);
    };
    calls.health = [](const void* self, std::uint32_t channel, bool* failing, const abi::Text* problem) {
      std::optional<ReportingDevice::Health> health;
      const bool answered = Guarded(*problem, [&] { health = Reporter(self).HealthOf(channel); });
      *failing = !answered || (health && health->failing);
      if (health) problem->set(problem->host, health->problem.c_str());
      return !answered || health.has_value();
    };
    calls.requests = [](const void* self, abi::Requests* result) {
      const ReportingDevice& device = Reporter(self);
      result->failed = device.failed_;
      for (std::size_t i = 0; i < device.good_.size(); ++i) result->good[i] = device.good_[i];
      result->sum_ns = device.sum_ns_;
    };
    calls.give_way = [](void* self) { Reporter(self).GiveWay(); };
    calls.finish = [](void* self, const abi::Text* problem) {
      Guarded(*problem, [&] { problem->set(problem->host, Reporter(self).Close().c_str()); });
    };
    return calls;
  }

  template <typename Call>
  static abi::Outcome Ask(void* link, const abi::Request& request, Call call) noexcept {
    DeviceLink::Answer answer;
    const std::span<const std::uint32_t> channels(request.channels, request.count);
    if (!Guarded(request.problem, [&] {
          answer = call(*static_cast<DeviceLink*>(link), channels, DeviceLink::News(request.news));
        }))
      return abi::Outcome::kDown;
    request.problem.set(request.problem.host, answer.problem.c_str());
    return answer.outcome;
  }

  static abi::LinkCalls CallsOfLink() {
    abi::LinkCalls calls{};
    calls.group_of = [](const void* self, std::uint32_t channel) {
      return static_cast<const DeviceLink*>(self)->GroupOf(channel);
    };
    calls.fetch = [](void* self, const abi::Request* request) {
      return Ask(self, *request,
                 [](DeviceLink& link, auto inputs, const auto& news) { return link.Fetch(inputs, news); });
    };
    calls.deliver = [](void* self, const abi::Request* request) {
      return Ask(self, *request, [request](DeviceLink& link, auto outputs, const auto& news) {
        return link.Deliver(outputs, std::span<const Value>(request->values, request->count), news);
      });
    };
    calls.listen = [](void* self, const abi::Request* request) {
      return Ask(self, *request, [](DeviceLink& link, auto /*none*/, const auto& news) {
        link.Listen(news);
        return DeviceLink::Answer::Good();
      });
    };
    calls.descriptor = [](const void* self) { return static_cast<const DeviceLink*>(self)->Descriptor(); };
    calls.only_listens = [](const void* self) { return static_cast<const DeviceLink*>(self)->OnlyListens(); };
    calls.leave = [](void* self, bool gives_way) { static_cast<DeviceLink*>(self)->Leave(gives_way); };
    return calls;
  }

  static abi::Driver DeviceCalls() {
    abi::Driver driver{};
    driver.read = [](void* self, std::uint32_t channel, std::int64_t at, Value* result) {
      return Deliver(Self(self).Read(channel, Time(at)), result);
    };
    driver.write = [](void* self, std::uint32_t channel, std::int64_t at, Value value) {
      return Self(self).Write(channel, Time(at), value);
    };
    driver.flush = [](void* self, std::int64_t at) { return Self(self).Flush(Time(at)); };
    driver.take_event = [](void* self, std::int64_t now, Event* result) {
      return Deliver(Self(self).TakeEvent(Time(now)), result);
    };
    driver.next_event = [](const void* self) {
      return static_cast<const Device*>(self)->NextEvent().count();
    };
    driver.event_descriptor = [](const void* self) {
      return static_cast<const Device*>(self)->EventDescriptor();
    };
    driver.state = [](void* self, std::uint64_t* size) -> void* {
      const std::span<std::byte> state = Self(self).State();
      *size = state.size();
      return state.data();
    };
    return driver;
  }

  const abi::Catalog& abi_;
};

}  // namespace takt::plugin

// Once in a library: TAKT_PLUGIN(catalog) { catalog.AddBlock<Backlash>("backlash"); }
#define TAKT_PLUGIN(catalog)                                                                  \
  static void TaktPluginFill(const ::takt::plugin::Catalog&);                                 \
  extern "C" __attribute__((visibility("default"))) std::uint32_t takt_plugin_abi_version() { \
    return ::takt::plugin::kAbiVersion;                                                       \
  }                                                                                           \
  extern "C" __attribute__((visibility("default"))) void takt_plugin_register(                \
      const ::takt::plugin::abi::Catalog* host) {                                             \
    ::takt::plugin::Catalog(*host).Fill(TaktPluginFill);                                      \
  }                                                                                           \
  static void TaktPluginFill(const ::takt::plugin::Catalog&(catalog))
