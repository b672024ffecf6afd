// What Modbus TCP and RTU share: which channels make a request, and how their values are laid out.
#include "node/drivers/modbus_link.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

namespace takt {
namespace {

constexpr Duration kModbusProbeInterval = std::chrono::seconds(1);
constexpr int kMostIgnoredModbusProbes = 3;

class ModbusLink final : public DeviceLink {
 public:
  ModbusLink(ModbusSettings settings, std::string unit, std::unique_ptr<ModbusTransport> transport)
      : settings_(std::move(settings)),
        unit_(std::move(unit)),
        transport_(std::move(transport)),
        confirmed_(settings_.points.size()) {}

  // Neighbouring addresses share a request. A gap ends it, since devices refuse addresses that they lack.
  std::vector<std::vector<Index>> Group(std::span<const Index> channels) const override {
    std::vector<Index> sorted(channels.begin(), channels.end());
    std::ranges::stable_sort(
        sorted, {}, [this](Index each) { return std::pair(point(each).table, point(each).address); });
    std::vector<std::vector<Index>> groups;
    for (const Index channel : sorted) {
      if (groups.empty() || !Continues(groups.back(), channel)) groups.emplace_back();
      groups.back().push_back(channel);
    }
    return groups;
  }

  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    const LinkClock::time_point began = LinkClock::now();
    const ModbusRequest request = ReadOf(inputs);
    const ModbusReply reply = Ask(request, news);
    if (reply.outcome.kind != Kind::kGood) return reply.outcome;
    const ModbusWords words = request.WordsOf(reply.answer);
    for (const Index input : inputs) {
      const auto first = static_cast<std::size_t>(point(input).address - point(inputs[0]).address);
      point(input).conversion.Tell(news, input, Unpack(point(input), std::span(words).subspan(first)), began);
    }
    return {};
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& news) override {
    ModbusWords words;
    bool unchanged = true;
    for (const Index output : outputs) {
      Pack(point(output), *values[output], words);
      unchanged = std::exchange(confirmed_[output], std::nullopt) == values[output] && unchanged;
    }
    std::optional<LinkAnswer> answer;
    if (unchanged && settings_.pace.rewrite == kUnlimited) answer = ReadBack(outputs, words, news);
    if (!answer) answer = Ask(WriteOf(point(outputs[0]), words), news).outcome;
    if (answer->kind != Kind::kGood) return *answer;
    for (const Index output : outputs) confirmed_[output] = values[output];
    probed_ = outputs[0];
    return {};
  }

  // If outputs are seldom written and nothing is read, only a probe shows that the device is gone.
  void Listen(LinkNews& news) override {
    transport_->Prepare();
    if (!probed_ || settings_.pace.rewrite == settings_.pace.poll) return;
    const bool quiet =
        LinkClock::now() >= asked_ + kModbusProbeInterval && ignored_probes_ < kMostIgnoredModbusProbes;
    if (!quiet && !transport_->Lost()) return;
    const LinkAnswer answer = Ask(ReadOf({&*probed_, 1}), news).outcome;
    if (answer.kind == Kind::kGood || answer.kind == Kind::kRefused) {
      ignored_probes_ = 0;
      return;
    }
    if (answer.kind == Kind::kSilent) ++ignored_probes_;
    probed_.reset();
    news.FailAll(answer.problem);
  }

 private:
  using Kind = LinkAnswer::Kind;
  using Writes = ModbusSettings::Writes;

  const ModbusPoint& point(Index channel) const { return settings_.points[channel]; }

  bool Continues(const std::vector<Index>& group, Index channel) const {
    const ModbusPoint& next = point(channel);
    if (settings_.channels[channel].output && settings_.WritesOf(next.table) == Writes::kSingle) return false;
    return next.table == point(group[0]).table && next.address == point(group.back()).end() &&
           next.end() - point(group[0]).address <= kMaxPerModbusRequest;
  }

  ModbusRequest ReadOf(std::span<const Index> group) const {
    const ModbusPoint& first = point(group[0]);
    return ModbusRequest::Read(first.table, first.address, point(group.back()).end() - first.address);
  }

  ModbusRequest WriteOf(const ModbusPoint& first, const ModbusWords& words) const {
    const bool multiple = words.size() > 1 || settings_.WritesOf(first.table) == Writes::kMultiple;
    return ModbusRequest::Write(first.table, first.address, words, multiple);
  }

  // Spares the device's EEPROM a value that it still has. Gives nothing if the value has to be written.
  std::optional<LinkAnswer> ReadBack(std::span<const Index> outputs, const ModbusWords& words,
                                     LinkNews& news) {
    const ModbusRequest request = ReadOf(outputs);
    const ModbusReply reply = Ask(request, news);
    const Kind kind = reply.outcome.kind;
    if (kind == Kind::kRefused || (kind == Kind::kGood && request.WordsOf(reply.answer) != words))
      return std::nullopt;
    return reply.outcome;
  }

  ModbusReply Ask(const ModbusRequest& request, LinkNews& news) {
    ModbusReply reply = transport_->Ask(request);
    asked_ = LinkClock::now();
    LinkAnswer& outcome = reply.outcome;
    if (const int code = outcome.kind == Kind::kGood ? ModbusRefusalIn(reply.answer) : 0; code != 0) {
      const bool gateway = code == MODBUS_EXCEPTION_GATEWAY_PATH || code == MODBUS_EXCEPTION_GATEWAY_TARGET;
      outcome = {gateway ? Kind::kSilent : Kind::kRefused, ExplainModbusRefusal(code, request.function())};
    }
    // A device that has been away may have restarted.
    const bool away = outcome.kind == Kind::kSilent || outcome.kind == Kind::kDown;
    const bool reconnected = std::exchange(connection_, transport_->connection()) != transport_->connection();
    if (std::exchange(away_, away) != away || reconnected) news.Resend();
    if (outcome.kind == Kind::kSilent || outcome.kind == Kind::kRefused)
      outcome.problem = fmt::format("cannot {} of {}: {}", request.Describe(), unit_, outcome.problem);
    return reply;
  }

  // Between the device's order of a register's bytes and ours, either way.
  std::uint16_t InByteOrder(const ModbusPoint& of, std::uint16_t word) const {
    return settings_.low_byte_first && !HoldsBits(of.table) ? std::rotl(word, 8) : word;
  }
  int ShiftOf(const ModbusPoint& of, int word) const {
    return 16 * (settings_.low_word_first ? word : of.width() - 1 - word);
  }

  double Unpack(const ModbusPoint& from, std::span<const std::uint16_t> words) const {
    std::uint64_t bits = 0;
    for (int i = 0; i < from.width(); ++i)
      bits |= std::uint64_t{InByteOrder(from, words[static_cast<std::size_t>(i)])} << ShiftOf(from, i);
    return from.format.Decode(bits);
  }

  void Pack(const ModbusPoint& to, Value value, ModbusWords& words) const {
    const std::uint64_t bits = to.format.Encode(to.conversion.ToRaw(value));
    for (int i = 0; i < to.width(); ++i)
      words.push_back(InByteOrder(to, static_cast<std::uint16_t>(bits >> ShiftOf(to, i))));
  }

  ModbusSettings settings_;
  std::string unit_;
  std::unique_ptr<ModbusTransport> transport_;
  std::vector<std::optional<Value>> confirmed_;  // by channel: what the device is known to have been given
  std::uint64_t connection_ = 0;
  bool away_ = false;
  LinkClock::time_point asked_;
  std::optional<Index> probed_;  // an output that the device has taken since the last probe failed
  int ignored_probes_ = 0;       // in a row: some devices take writes and ignore reads
};

}  // namespace

std::unique_ptr<DeviceLink> MakeModbusLink(const ModbusSettings& settings, const std::string& unit,
                                           std::unique_ptr<ModbusTransport> transport) {
  return std::make_unique<ModbusLink>(settings, unit, std::move(transport));
}

void SetModbusTimeout(modbus_t* context, Duration timeout) {
  const std::int64_t micros = timeout.count() / 1000;
  modbus_set_response_timeout(context, static_cast<std::uint32_t>(micros / 1'000'000),
                              static_cast<std::uint32_t>(micros % 1'000'000));
  modbus_set_byte_timeout(context, 0, 0);
}

}  // namespace takt
