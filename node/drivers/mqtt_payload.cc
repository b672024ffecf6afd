#include "node/drivers/mqtt_payload.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "core/text.h"

namespace takt {
namespace {

using PayloadJson = nlohmann::json;

constexpr int kMaxPayloadDepth = 32;

// Firmware in C often sends its string's NUL too.
std::string_view TrimPayload(std::string_view text) {
  constexpr std::string_view kBlanks(" \t\r\n\0", 5);
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

// Anybody can publish, and this goes into the log.
std::string QuotePayload(std::string_view text) {
  constexpr std::size_t kShown = 40;
  std::string shown(text.substr(0, kShown));
  std::ranges::replace_if(shown, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return fmt::format("'{}{}'", shown, text.size() > kShown ? "..." : "");
}

std::optional<bool> CommonTruthOf(std::string_view text) {
  const std::string word = Lowercase(text);
  if (word == "true" || word == "on" || word == "1") return true;
  if (word == "false" || word == "off" || word == "0") return false;
  return std::nullopt;
}

Parsed<Value> DecodePayloadBool(std::string_view text, const PayloadField& field) {
  if (field.words && (text == field.words->on || text == field.words->off))
    return {Value::Bool(text == field.words->on), {}};
  if (const std::optional<bool> truth = field.words ? std::nullopt : CommonTruthOf(text))
    return {Value::Bool(*truth), {}};
  return {std::nullopt,
          fmt::format("{} is {}; check the sender, or set `payload_on` and `payload_off`", QuotePayload(text),
                      field.words ? fmt::format("neither '{}' nor '{}'", field.words->on, field.words->off)
                                  : "none of true, false, ON, OFF, 1 and 0")};
}

Parsed<Value> DecodePayloadNumber(std::string_view text, const Conversion& conversion) {
  const std::optional<Value> raw = ParseValue(Type::kLreal, text).value;
  if (!raw) {
    return {std::nullopt, fmt::format("{} is not a number; {}", QuotePayload(text),
                                      CommonTruthOf(text) ? "give the channel `type: bool`"
                                                          : "the sender must write one like 21.5")};
  }
  if (const std::optional<Value> value = conversion.FromRaw(raw->real())) return {value, {}};
  return {std::nullopt, fmt::format("the type {} cannot hold {}; check `type` and `scale`",
                                    TypeName(conversion.type), QuotePayload(text))};
}

// As Home Assistant and Node-RED say it.
bool SaysNoValue(std::string_view text) {
  const std::string word = Lowercase(text);
  return word.empty() || word == "unavailable" || word == "unknown" || word == "none" || word == "null";
}

Parsed<Value> DecodePayloadText(std::string_view text, const PayloadField& field) {
  Parsed<Value> value = field.conversion.type == Type::kBool ? DecodePayloadBool(text, field)
                                                             : DecodePayloadNumber(text, field.conversion);
  if (value.value) return value;
  if (SaysNoValue(text)) {
    value.error = fmt::format("the sender has no value, and says {}; check its sensor", QuotePayload(text));
  } else if (text.starts_with('{') || text.starts_with('[')) {
    value.error = fmt::format("{} is not one value; name the member to read with `json`", QuotePayload(text));
  }
  return value;
}

bool NestsTooDeeply(std::string_view text) {
  int depth = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size() && depth <= kMaxPayloadDepth; ++i) {
    const char c = text[i];
    if (c == '\\') ++i;
    if (c == '"') quoted = !quoted;
    if (!quoted && (c == '{' || c == '[')) ++depth;
    if (!quoted && (c == '}' || c == ']')) --depth;
  }
  return depth > kMaxPayloadDepth;
}

// Returns why `text` is no document, or an empty text.
std::string ParsePayloadJson(std::string_view text, PayloadJson& document) {
  if (SaysNoValue(text)) return DecodePayloadText(text, {}).error;
  if (NestsTooDeeply(text))
    return fmt::format("the JSON has more than {} levels; check the sender", kMaxPayloadDepth);
  document = PayloadJson::parse(text, nullptr, false);
  if (!document.is_discarded() && text.find('\0') == std::string_view::npos) return {};
  return fmt::format("{} is not JSON; check the sender, or leave out `json`", QuotePayload(text));
}

const PayloadJson* PayloadMember(const PayloadJson& parent, const std::string& name) {
  if (const auto member = parent.find(name); member != parent.end()) return &*member;
  std::size_t index = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), index);
  const bool counts = error == std::errc{} && end == name.data() + name.size();
  return parent.is_array() && counts && index < parent.size() ? &parent[index] : nullptr;
}

Parsed<Value> DecodePayloadMember(const PayloadJson& document, std::string_view text,
                                  const PayloadField& field) {
  const PayloadJson* member = &document;
  for (const std::string& name : field.path) {
    member = PayloadMember(*member, name);
    if (member != nullptr) continue;
    return {std::nullopt, fmt::format("{} has no member {}; check the sender, and `json`", QuotePayload(text),
                                      Join(field.path, "."))};
  }
  const std::string written = member->is_string() ? member->get<std::string>() : member->dump();
  return DecodePayloadText(TrimPayload(written), field);
}

std::string EncodePayloadValue(const PayloadField& field, Value value) {
  const Conversion& conversion = field.conversion;
  if (field.words) return value.boolean() ? field.words->on : field.words->off;
  // Adding zero turns -0 into 0. Fifteen digits hide the rounding of the division.
  if (conversion.scale != 1 || conversion.offset != 0) {
    const double raw = conversion.ToRaw(value) + 0.0;
    return fmt::format("{:.15g}", std::clamp(raw, -1e308, 1e308));
  }
  if (conversion.type == Type::kReal) return fmt::format("{}", static_cast<float>(value.real()) + 0.0F);
  if (conversion.type == Type::kLreal) return fmt::format("{}", value.real() + 0.0);
  return LiteralOf(conversion.type, value);
}

}  // namespace

std::vector<Parsed<Value>> DecodePayload(std::string_view payload, std::span<const PayloadField> fields) {
  if (payload.size() > kMaxMqttPayload) {
    const std::string problem = fmt::format(
        "the payload has more than {} bytes; send the value on a topic of its own", kMaxMqttPayload);
    return {fields.size(), {std::nullopt, problem}};
  }
  const std::string_view text = TrimPayload(payload);
  PayloadJson document;
  std::optional<std::string> flaw;
  std::vector<Parsed<Value>> values;
  for (const PayloadField& field : fields) {
    if (field.path.empty()) {
      values.push_back(DecodePayloadText(text, field));
      continue;
    }
    if (!flaw) flaw = ParsePayloadJson(text, document);
    values.push_back(flaw->empty() ? DecodePayloadMember(document, text, field)
                                   : Parsed<Value>{std::nullopt, *flaw});
  }
  return values;
}

std::string EncodePayload(std::span<const PayloadField> fields,
                          std::span<const std::optional<Value>> values) {
  PayloadJson document = PayloadJson::object();
  for (const PayloadField& field : fields) {
    if (!values[field.channel]) continue;
    std::string text = EncodePayloadValue(field, *values[field.channel]);
    if (field.path.empty()) return text;
    PayloadJson* member = &document;
    for (const std::string& name : field.path) member = &(*member)[name];
    *member = field.words ? PayloadJson(text) : PayloadJson::parse(text);
  }
  return document.dump(-1, ' ', false, PayloadJson::error_handler_t::replace);
}

}  // namespace takt
