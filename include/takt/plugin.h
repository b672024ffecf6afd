// Blocks and device drivers in C++, for a shared library that a system file names under `plugins:`.
//
// Only the plain structs and function pointers of `abi` pass between Takt and the library, so the two may be
// built with different compilers and standard libraries. The rest of this header is compiled into the plugin.
#pragma once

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

// Goes up with any change to `abi`. Takt refuses a library that was built for another version.
inline constexpr std::uint32_t kAbiVersion = 1;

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
  void Input(const char* name, T B::*member, const char* help) {
    Add(abi::Role::kInput, name, member, help, true);
  }
  template <typename T>
  void OptionalInput(const char* name, T B::*member, const char* help) {
    Add(abi::Role::kInput, name, member, help, false);
  }
  template <typename T>
  void Output(const char* name, T B::*member, const char* help) {
    Add(abi::Role::kOutput, name, member, help, false);
  }
  template <typename T>
  void Parameter(const char* name, T B::*member, const char* help) {
    Add(abi::Role::kParameter, name, member, help, true);
  }
  template <typename T>
  void OptionalParameter(const char* name, T B::*member, const char* help) {
    Add(abi::Role::kParameter, name, member, help, false);
  }
  // Has Takt check after each release that this member is finite, as it does for outputs.
  void State(double B::*member) { Add(abi::Role::kState, "", member, "", false); }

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
  void Add(abi::Role role, const char* name, T B::*member, const char* help, bool required) {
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

 private:
  const abi::Setup& abi_;
};

struct Start {
  Time now;
  Time origin;  // since the Unix epoch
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

  // `D` is a Device with
  //   D::Config(const Setup&);           reads the keys; runs wherever the file is loaded, so touches no
  //   hardware D(const D::Config&, const Start&); opens the device, or throws a std::exception with the cause
  template <typename D>
  void AddDriver(const char* name, Touches touches = Touches::kHardware) const {
    using Config = typename D::Config;
    abi::Driver driver = DeviceCalls();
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
    driver.open = [](const void* config, std::int64_t now, std::int64_t origin, char* message,
                     std::uint64_t room) noexcept -> void* {
      try {
        return static_cast<Device*>(
            new D(*static_cast<const Config*>(config), Start{Time(now), Time(origin)}));
      } catch (const std::exception& error) {
        std::strncpy(message, error.what(), room - 1);
        return nullptr;
      }
    };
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

  static abi::Driver DeviceCalls() {
    abi::Driver driver{};
    driver.close = [](void* self) { delete &Self(self); };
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
