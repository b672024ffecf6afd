#include "node/drivers/conversion.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

namespace takt {
namespace {

struct NamedFormat {
  const char* name;
  RawFormat format;
};
using FormatKind = RawFormat::Kind;
constexpr std::array<NamedFormat, 14> kRawFormats{{
    {"bool", {FormatKind::kBool, 1}},
    {"int8", {FormatKind::kSigned, 1}},
    {"uint8", {FormatKind::kUnsigned, 1}},
    {"int16", {FormatKind::kSigned, 2}},
    {"uint16", {FormatKind::kUnsigned, 2}},
    {"int32", {FormatKind::kSigned, 4}},
    {"uint32", {FormatKind::kUnsigned, 4}},
    {"int64", {FormatKind::kSigned, 8}},
    {"uint64", {FormatKind::kUnsigned, 8}},
    {"float32", {FormatKind::kFloat, 4}},
    {"float64", {FormatKind::kFloat, 8}},
    // As Simulink calls them.
    {"boolean", {FormatKind::kBool, 1}},
    {"single", {FormatKind::kFloat, 4}},
    {"double", {FormatKind::kFloat, 8}},
}};

constexpr double kTwoTo63 = 0x1p63;

}  // namespace

double RawFormat::Decode(std::uint64_t bits) const noexcept {
  const std::size_t unused = 64 - 8 * bytes;
  if (kind == Kind::kBool) return bits != 0 ? 1 : 0;
  if (kind == Kind::kUnsigned) return static_cast<double>(bits);
  if (kind == Kind::kSigned) return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  return bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
}

std::uint64_t RawFormat::Encode(double raw) const noexcept {
  if (kind == Kind::kBool) return raw != 0 ? 1 : 0;
  if (kind == Kind::kFloat) {
    const double most = bytes == 4 ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
    const double held = std::clamp(raw, -most, most);
    return bytes == 4 ? std::bit_cast<std::uint32_t>(static_cast<float>(held))
                      : std::bit_cast<std::uint64_t>(held);
  }
  const std::uint64_t all_ones = ~std::uint64_t{0} >> (64 - 8 * bytes);
  const std::uint64_t most = kind == Kind::kSigned ? all_ones >> 1U : all_ones;
  const double whole = std::round(raw);
  if (whole >= static_cast<double>(most)) return most;
  if (whole >= 0) return static_cast<std::uint64_t>(whole);
  if (kind == Kind::kUnsigned) return 0;
  const double least = -static_cast<double>(most) - 1;
  return static_cast<std::uint64_t>(static_cast<std::int64_t>(std::max(whole, least))) & all_ones;
}

std::optional<RawFormat> ReadRawFormat(Fields& channel, std::size_t min_bytes) {
  std::vector<std::string> names;
  std::vector<RawFormat> formats;
  for (const NamedFormat& named : kRawFormats) {
    if (named.format.bytes < min_bytes) continue;
    names.emplace_back(named.name);
    formats.push_back(named.format);
  }
  const std::optional<std::size_t> choice = channel.Choice("format", names);
  return choice ? std::optional(formats[*choice]) : std::nullopt;
}

std::optional<Value> Conversion::FromRaw(double raw) const noexcept {
  const double number = raw * scale + offset;
  if (!std::isfinite(number)) return std::nullopt;
  if (type == Type::kBool) return Value::Bool(number != 0);
  if (IsInteger(type) && std::abs(number) >= kTwoTo63) return std::nullopt;
  const Value value = IsInteger(type) ? Value::Integer(std::llround(number)) : Value::Real(number);
  if (!Holds(type, value)) return std::nullopt;
  return type == Type::kReal ? Value::Real(static_cast<float>(number)) : value;
}

double Conversion::ToRaw(Value value) const noexcept { return (AsNumber(type, value) - offset) / scale; }

void Conversion::Tell(LinkNews& news, Index input, double raw, LinkClock::time_point taken) const {
  if (const std::optional<Value> value = FromRaw(raw)) {
    news.Reading(input, *value, taken);
  } else if (std::isfinite(raw)) {
    news.Fail(
        input,
        fmt::format(
            "the device gives a number that the type {} cannot hold; check `type`, `scale` and `format`",
            TypeName(type)));
  } else {
    news.Fail(
        input,
        "the device gives NaN or infinity; check the sensor, and the channel's `format` and byte order");
  }
}

Conversion ReadConversion(Fields& fields, Channel& channel) {
  channel.type = ReadType(fields.Optional("type"), fields.diagnostics()).value_or(channel.type);
  if (channel.type == Type::kTime)
    fields.Error("type", "a device gives and takes numbers, so its type cannot be time");
  Conversion conversion{.type = channel.type};
  if (channel.type == Type::kBool) {
    for (const char* key : {"scale", "offset"}) fields.Refuse(key, "a bool is only zero or not zero");
    return conversion;
  }
  conversion.scale = fields.Number("scale").value_or(1);
  conversion.offset = fields.Number("offset").value_or(0);
  if (conversion.scale == 0) fields.Error("scale", "scale cannot be zero");
  return conversion;
}

}  // namespace takt
