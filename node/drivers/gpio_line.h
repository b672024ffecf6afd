#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "core/time.h"

namespace takt {

struct GpioLineSettings {
  enum class Bias : std::uint8_t { kPullUp, kPullDown, kNone, kAsIs };
  enum class Drive : std::uint8_t { kPushPull, kOpenDrain, kOpenSource };
  enum class Edge : std::uint8_t { kRising, kFalling, kBoth };

  std::string line;  // its number on the chip, or its name
  bool output = false;
  bool active_low = false;
  Bias bias = Bias::kAsIs;
  Drive drive = Drive::kPushPull;
  std::optional<Edge> edge;
  Duration min_spacing = std::chrono::milliseconds(1);
};

struct GpioEdge {
  bool level = false;
  Duration age{};  // by the kernel's timestamp
};

// One requested line. This is all that depends on libgpiod's version. Levels are logical: true is active.
class GpioLine {
 public:
  // Throws with the cause and the remedy. `chip` is a path, a name, a label or a number.
  GpioLine(const std::string& chip, const GpioLineSettings& settings);
  GpioLine(GpioLine&& other) noexcept;
  GpioLine& operator=(GpioLine&& other) noexcept;
  ~GpioLine();

  std::optional<bool> Get() noexcept;
  bool Set(bool level) noexcept;

  int edge_descriptor() const noexcept;
  std::optional<GpioEdge> TakeEdge() const noexcept;

 private:
  class Request;  // one for libgpiod 1, and one for 2
  std::unique_ptr<Request> request_;
  bool driving_ = false;
};

// Throws as GpioLine does if the chip or the line does not exist. It requests nothing, so the line may be in
// use.
void RequireGpioLine(const std::string& chip, const GpioLineSettings& settings);

}  // namespace takt
