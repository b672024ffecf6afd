#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/value.h"

namespace takt {

using LinkClock = std::chrono::steady_clock;

// What a link tells of its device. Problems are for the log: the cause, and then the remedy.
class LinkNews {
 public:
  virtual ~LinkNews() = default;

  // `taken` is no later than the device took it. It raises an event if the channel's pace says so.
  virtual void Reading(Index input, Value value, LinkClock::time_point taken) = 0;
  // An input fails until its next reading, and an output until it has been delivered again.
  virtual void Fail(Index channel, const std::string& problem) = 0;
  // The same for all the link's channels.
  virtual void FailAll(const std::string& problem) = 0;
  // The device may have forgotten its outputs, as after a new connection, so they are delivered again.
  virtual void Resend() = 0;
};

// How a request went.
struct LinkAnswer {
  enum class Kind : std::uint8_t {
    kGood,
    kRefused,  // the device said no: its channels are asked for one by one, to find the one at fault
    kSilent,   // no answer, or a garbled one: its channels fail
    kDown,     // the device cannot be reached: all the link's channels fail
  };

  Kind kind = Kind::kGood;
  std::string problem{};
};

// The part of a driver that may block. One thread makes all calls and destroys it, and that thread may be
// left behind at exit, so a link does not log. An exception counts as LinkAnswer::Kind::kDown. What to ask
// for when, and what to try again, is not its business.
class DeviceLink {
 public:
  virtual ~DeviceLink() = default;

  // Splits channels into those that can share a request. They are all inputs or all outputs, in rising order.
  virtual std::vector<std::vector<Index>> Group(std::span<const Index> channels) const {
    std::vector<std::vector<Index>> singles;
    for (const Index channel : channels) singles.push_back({channel});
    return singles;
  }
  // One request for one group. Gives each input a reading or a failure, unless the whole request fails.
  virtual LinkAnswer Fetch(std::span<const Index> /*inputs*/, LinkNews& /*news*/) { return {}; }
  // One request for one group. `values` has an element for each of the device's channels, which is empty
  // until that has first been written.
  virtual LinkAnswer Deliver(std::span<const Index> /*outputs*/,
                             std::span<const std::optional<Value>> /*values*/, LinkNews& /*news*/) {
    return {};
  }

  // For what comes unasked, and to keep a connection. Called at each poll, and when descriptor() is readable,
  // which it must not be afterwards.
  virtual void Listen(LinkNews& /*news*/) {}
  virtual int descriptor() const { return -1; }
  // Whether all inputs come by Listen, and Fetch is never called.
  virtual bool only_listens() const { return false; }

  // After the last delivery. `gives_way` if another device takes over one of its resources.
  virtual void Leave(bool /*gives_way*/) {}
};

}  // namespace takt
