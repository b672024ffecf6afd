#include "node/plugin/link_adapter.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "core/text.h"
#include "lib/plugin/device_config.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

static_assert(static_cast<int>(plugin::abi::Outcome::kDown) == static_cast<int>(LinkAnswer::Kind::kDown),
              "the two list the same outcomes");

// What a plugin's News calls, during one request.
struct PluginNews {
  const PluginDeviceConfig& model;
  LinkNews& news;
  std::span<const Index> delivering;
  LinkClock::time_point began = LinkClock::now();
  std::optional<std::string> refusal{};  // of one of `delivering`

  static PluginNews& Of(void* host) { return *static_cast<PluginNews*>(host); }

  static void Reading(void* host, std::uint32_t input, plugin::Value given, std::int64_t age_ns) {
    const PluginNews& self = Of(host);
    if (input >= self.model.channels.size() || self.model.channels[input].output) return;
    if (const std::optional<Value> value = self.model.Checked(input, given)) {
      self.news.Reading(input, *value,
                        self.began - std::clamp<Duration>(Duration(age_ns), {}, kOldestReading));
    } else {
      self.news.Fail(input, "the driver gave a value that the channel's type cannot hold; check the sensor");
    }
  }

  static void Fail(void* host, std::uint32_t channel, const char* problem) {
    PluginNews& self = Of(host);
    if (std::ranges::count(self.delivering, channel) > 0) {
      self.refusal = problem;
    } else if (channel < self.model.channels.size()) {
      self.news.Fail(channel, problem);
    }
  }

  static void Resend(void* host) { Of(host).news.Resend(); }
};

class PluginLink final : public DeviceLink {
 public:
  PluginLink(PluginDeviceConfig model, const DeviceStart& start)
      : model_(std::move(model)), self_(model_.Open(start)) {}

  std::vector<std::vector<Index>> Group(std::span<const Index> channels) const override {
    std::map<std::uint32_t, std::vector<Index>> by_group;
    for (const Index channel : channels) by_group[calls().group_of(self_.get(), channel)].push_back(channel);
    std::vector<std::vector<Index>> groups;
    groups.reserve(by_group.size());
    for (auto& [number, group] : by_group) groups.push_back(std::move(group));
    return groups;
  }

  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    return Ask(calls().fetch, inputs, {}, news);
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& news) override {
    std::vector<plugin::Value> own;
    for (const Index output : outputs) own.push_back({values[output].value().bits});
    return Ask(calls().deliver, outputs, own, news);
  }

  void Listen(LinkNews& news) override {
    const LinkAnswer answer = Ask(calls().listen, {}, {}, news);
    if (answer.kind != LinkAnswer::Kind::kGood) throw std::runtime_error(answer.problem);
  }
  int descriptor() const override { return calls().descriptor(self_.get()); }
  bool only_listens() const override { return calls().only_listens(self_.get()); }
  void Leave(bool gives_way) override { calls().leave(self_.get(), gives_way); }

 private:
  const plugin::abi::LinkCalls& calls() const { return model_.driver.link; }

  // A delivery in which an output was said to fail is refused, whatever its answer.
  LinkAnswer Ask(decltype(plugin::abi::LinkCalls::fetch) call, std::span<const Index> channels,
                 std::span<const plugin::Value> values, LinkNews& news) {
    PluginNews told{model_, news, channels.first(values.size())};
    LinkAnswer answer;
    const plugin::abi::Request request{channels.data(),
                                       channels.size(),
                                       values.data(),
                                       {&told, PluginNews::Reading, PluginNews::Fail, PluginNews::Resend},
                                       TextInto(answer.problem)};
    answer.kind = static_cast<LinkAnswer::Kind>(call(self_.get(), &request));
    if (answer.kind == LinkAnswer::Kind::kGood && told.refusal)
      return {LinkAnswer::Kind::kRefused, *told.refusal};
    return answer;
  }

  PluginDeviceConfig model_;
  PluginDeviceConfig::Opened self_;
};

// `pace: {door: {events: rising}}`. The plugin declares the channels, so they have no map of their own.
void ReadPluginInputKeys(Fields& device, std::vector<Channel>& channels, LinkPace& pace) {
  std::vector<std::string> inputs;
  pace.inputs.resize(channels.size());
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (!channels[i].output) inputs.push_back(channels[i].name);
    if (channels[i].raises_events) pace.inputs[i].events = InputPace::Events::kReadings;
  }
  for (const Item& item : ReadMap(device.Optional("pace"), device.diagnostics())) {
    const auto channel = std::ranges::find(channels, item.key, &Channel::name);
    if (channel == channels.end() || channel->output) {
      device.diagnostics().Error(item.key_where, fmt::format("{} has no input '{}'{}", device.subject(),
                                                             item.key, Suggest(item.key, inputs)));
      continue;
    }
    Fields keys(item, fmt::format("channel '{}'", item.key), device.diagnostics());
    LinkPace read;
    ReadInputKeys(keys, *channel, read);
    InputPace& input = pace.inputs[static_cast<std::size_t>(channel - channels.begin())];
    if (!read.inputs.back().events) read.inputs.back().events = input.events;
    input = read.inputs.back();
    channel->raises_events = input.events.has_value();
  }
}

}  // namespace

Driver AdaptPluginLink(const plugin::abi::Driver& driver) {
  return [driver](Fields& fields, LoadContext& /*context*/) {
    PluginDeviceConfig config(driver, fields);
    LinkPace pace{.poll = config.pace.poll,
                  .timeout = std::clamp<Duration>(config.pace.timeout, {}, std::chrono::hours(1)),
                  .rewrite = std::max(config.pace.rewrite, kAlways)};
    ReadPollKeys(fields, pace);
    ReadRewriteKey(fields, pace);
    if (config.config) ReadPluginInputKeys(fields, config.channels, pace);
    DeviceModel device = config.Model();
    device.open = [config, pace](const DeviceStart& start) {
      return OpenLink(config.channels, pace,
                      {.link = std::make_unique<PluginLink>(config, start), .line = config.line});
    };
    return device;
  };
}

}  // namespace takt
