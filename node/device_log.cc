#include "node/device_log.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/text.h"
#include "lib/platform/printable.h"

namespace takt {
namespace {

constexpr std::size_t kMostChannelsNamed = 8;

// What is to be said of a channel. Channels with the same share a line.
struct ChannelNews {
  enum class Kind : std::uint8_t { kFails, kFailed, kWorks };
  Kind kind;
  std::string problem;

  auto operator<=>(const ChannelNews&) const = default;
};

std::string ListOfChannels(std::vector<std::string> names) {
  const std::size_t count = names.size();
  if (count <= kMostChannelsNamed) return (count == 1 ? "channel " : "channels ") + Join(names, ", ");
  names.resize(kMostChannelsNamed);
  return fmt::format("channels {} and {} more", Join(names, ", "), count - kMostChannelsNamed);
}

std::string ProblemOfChannel(const Channel& channel, const DeviceHealth::OfChannel& health) {
  if (!health.problem.empty()) return health.problem;
  return channel.output ? "it did not take a value; check its cable and its power"
                        : "it had no usable reading in time; if the device is slow, raise `max_age`";
}

// A count that has fallen is that of a device which an apply has opened anew.
std::uint64_t RiseOfCount(std::uint64_t before, std::uint64_t now) {
  return now < before ? now : now - before;
}

DeviceLog::Line LineOfNews(const std::string& device, const ChannelNews& news,
                           const std::vector<std::string>& channels, bool all_work) {
  const std::string list = ListOfChannels(channels);
  const std::string problem = Printable(news.problem);
  if (news.kind == ChannelNews::Kind::kFails)
    return {true, fmt::format("device '{}', {}: {}", device, list, problem)};
  if (news.kind == ChannelNews::Kind::kFailed)
    return {true,
            fmt::format("device '{}', {}: {} (that is over, and it works again)", device, list, problem)};
  return {false, fmt::format("device '{}' works again{}", device, all_work ? "" : " on " + list)};
}

}  // namespace

std::vector<DeviceLog::Line> DeviceLog::Review(Duration uptime, const std::vector<DeviceReport>& devices,
                                               bool last) {
  const Duration now = last ? uptime + std::chrono::hours(24) : uptime;
  std::map<std::string, KnownDevice> before = std::exchange(known_, {});
  std::vector<Line> lines;
  for (const DeviceReport& device : devices) {
    KnownDevice& known = known_[device.name] = std::move(before[device.name]);
    if (last) known.allowance.burst = static_cast<int>(device.channels.size()) + 1;
    Observe(device, known);
    TellOfChannels(device, known, now, lines);
    TellOfDevice(device, known, now, lines);
  }
  return lines;
}

void DeviceLog::Observe(const DeviceReport& device, KnownDevice& known) {
  std::map<std::string, KnownChannel> before = std::exchange(known.channels, {});
  bool explained = false;
  for (std::size_t i = 0; i < device.channels.size(); ++i) {
    const std::string& name = device.channels[i].name;
    const DeviceHealth::OfChannel& health = device.health.channels[i];
    KnownChannel& channel = known.channels[name] = std::move(before[name]);
    const bool new_problem = !health.problem.empty() && health.problem != channel.seen.problem;
    const bool in_between =
        !channel.seen.failing && (new_problem || RiseOfCount(channel.seen.failures, health.failures) > 0);
    if (health.failing || in_between) channel.untold = ProblemOfChannel(device.channels[i], health);
    if (channel.untold == channel.told) channel.untold.clear();
    explained = explained || health.failing || channel.seen.failing || in_between;
    channel.seen = health;
  }
  const std::uint64_t failed = device.health.failed_requests;
  if (!explained) known.untold_requests += RiseOfCount(known.failed_requests, failed);
  known.failed_requests = failed;
}

void DeviceLog::TellOfChannels(const DeviceReport& device, KnownDevice& known, Duration now,
                               std::vector<Line>& lines) {
  using Kind = ChannelNews::Kind;
  std::map<ChannelNews, std::vector<std::string>> news;
  for (const Channel& each : device.channels) {
    const KnownChannel& channel = known.channels[each.name];
    if (!channel.allowance.Allows(now)) continue;
    if (!channel.untold.empty()) {
      news[{channel.seen.failing ? Kind::kFails : Kind::kFailed, channel.untold}].push_back(each.name);
    } else if (!channel.seen.failing && !channel.told.empty()) {
      news[{Kind::kWorks, {}}].push_back(each.name);
    }
  }
  const bool all_work = std::ranges::none_of(device.health.channels, &DeviceHealth::OfChannel::failing);
  for (const auto& [said, names] : news) {
    if (!known.allowance.Allows(now)) return;
    known.allowance.Use(now);
    lines.push_back(LineOfNews(device.name, said, names, all_work));
    for (const std::string& name : names) {
      KnownChannel& channel = known.channels[name];
      channel.allowance.Use(now);
      channel.told = said.kind == Kind::kFails ? said.problem : "";
      channel.untold.clear();
    }
  }
}

void DeviceLog::TellOfDevice(const DeviceReport& device, KnownDevice& known, Duration now,
                             std::vector<Line>& lines) {
  const DeviceHealth& health = device.health;
  if (known.untold_requests > 0 && known.requests_allowance.Allows(now)) {
    known.requests_allowance.Use(now);
    const std::uint64_t count = std::exchange(known.untold_requests, 0);
    const auto had_one =
        std::ranges::find_if(health.channels, [](const auto& each) { return !each.problem.empty(); });
    lines.push_back({true, fmt::format("device '{}': {} failed, which no actor noticed{}", device.name,
                                       count == 1 ? "a request" : fmt::format("{} requests", count),
                                       had_one == health.channels.end()
                                           ? ""
                                           : "; it has had this problem: " + Printable(had_one->problem))});
  }
  if (health.advice.empty() || health.advice == known.advice || !known.allowance.Allows(now)) return;
  known.allowance.Use(now);
  known.advice = health.advice;
  lines.push_back({false, fmt::format("device '{}': {}", device.name, Printable(health.advice))});
}

}  // namespace takt
