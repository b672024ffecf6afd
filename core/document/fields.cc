#include "core/document/fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <exception>

#include "core/document/key_observer.h"
#include "core/load_budget.h"
#include "core/st/lexer.h"
#include "core/text.h"

namespace takt {
namespace {

constexpr std::size_t kMaxNameLength = 64;

thread_local KeyObserver* key_observer = nullptr;

void TellKeyObserver(const Item& map, const AskedKey& asked) {
  if (key_observer != nullptr) key_observer->Asked(map, asked);
}

void ReportWrongKind(const Item& item, std::string_view wanted, Diagnostics& diagnostics) {
  constexpr std::array<std::string_view, 4> kKinds{"nothing", "a single value", "a list", "a map"};
  diagnostics.Error(item.where,
                    fmt::format("{}expected {}, found {}", item.key.empty() ? "" : item.key + ": ", wanted,
                                kKinds[static_cast<std::size_t>(item.kind)]));
}

std::span<const Item> ReadChildren(const Item* item, Item::Kind kind, std::string_view wanted,
                                   Diagnostics& diagnostics) {
  if (item == nullptr || item->kind == Item::Kind::kEmpty) return {};
  if (item->kind == kind) return item->children;
  ReportWrongKind(*item, wanted, diagnostics);
  return {};
}

// As manuals give ids and addresses.
std::optional<Value> HexadecimalOf(const Item* item) {
  if (item == nullptr || !item->is_scalar()) return std::nullopt;
  const std::string_view text = item->scalar.text;
  if (!text.starts_with("0x") || text.starts_with("0x-")) return std::nullopt;
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin() + 2, text.end(), number, 16);
  return error == std::errc{} && end == text.end() ? std::optional(Value::Integer(number)) : std::nullopt;
}

}  // namespace

void ObserveKeys(KeyObserver* observer) { key_observer = observer; }

std::optional<std::string> ReadText(const Item* item, Diagnostics& diagnostics) {
  if (item == nullptr) return std::nullopt;
  LoadBudget::Charge(0, item->where);  // every reader passes here, so too many errors end any of them
  if (item->is_scalar()) return item->scalar.text;
  ReportWrongKind(*item, "a single value", diagnostics);
  return std::nullopt;
}

std::optional<Value> ReadValue(const Item* item, Type type, Diagnostics& diagnostics) {
  const std::optional<std::string> text = ReadText(item, diagnostics);
  if (!text) return std::nullopt;
  const Parsed<Value> parsed = ParseValue(type, *text);
  if (!parsed.value)
    diagnostics.Error(item->where, (item->key.empty() ? "" : item->key + ": ") + parsed.error);
  return parsed.value;
}

std::optional<Type> ReadType(const Item* item, Diagnostics& diagnostics) {
  const std::optional<std::string> name = ReadText(item, diagnostics);
  if (!name) return std::nullopt;
  const std::optional<Type> type = ParseType(*name);
  if (!type) {
    diagnostics.Error(item->where, fmt::format("unknown type '{}'{}", *name,
                                               Suggest(*name, {kTypeNames.begin(), kTypeNames.end()})));
  }
  return type;
}

std::span<const Item> ReadList(const Item* item, Diagnostics& diagnostics) {
  return ReadChildren(item, Item::Kind::kList, "a list", diagnostics);
}

std::span<const Item> ReadMap(const Item* item, Diagnostics& diagnostics) {
  return ReadChildren(item, Item::Kind::kMap, "a map of `key: value` entries", diagnostics);
}

std::span<const Item> ReadOneOrMore(const Item* item) {
  if (item == nullptr) return {};
  return item->is_list() ? std::span<const Item>(item->children) : std::span(item, 1);
}

bool CheckIdentifier(std::string_view name, Location where, Diagnostics& diagnostics) {
  const bool valid =
      !name.empty() && name.size() <= kMaxNameLength &&
      std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
      std::ranges::all_of(name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
  if (!valid) {
    diagnostics.Error(where,
                      fmt::format("'{}' cannot be a name here: use up to {} letters, digits and underscores, "
                                  "and no digit first",
                                  name, kMaxNameLength));
  }
  return valid;
}

bool CheckExpressionName(std::string_view name, Location where, Diagnostics& diagnostics) {
  if (!CheckIdentifier(name, where, diagnostics)) return false;
  if (!st::IsReserved(name)) return true;
  diagnostics.Error(where, fmt::format("'{}' is a word of Structured Text: choose another name", name));
  return false;
}

std::vector<Variable> ReadVariables(const Item* map, Diagnostics& diagnostics) {
  std::vector<Variable> variables;
  for (const Item& item : ReadMap(map, diagnostics)) {
    CheckIdentifier(item.key, item.key_where, diagnostics);
    Variable& variable = variables.emplace_back(Variable{.name = item.key});
    if (!item.is_map()) {
      variable.type = ReadType(&item, diagnostics).value_or(Type::kLreal);
      continue;
    }
    Fields fields(item, fmt::format("variable '{}'", item.key), diagnostics);
    variable.type = ReadType(fields.Required("type"), diagnostics).value_or(Type::kLreal);
    variable.initial = ReadValue(fields.Optional("initial"), variable.type, diagnostics).value_or(Value{});
  }
  return variables;
}

Fields::Fields(const Item& map, std::string subject, Diagnostics& diagnostics)
    : map_(map), subject_(std::move(subject)), diagnostics_(diagnostics) {
  ReadMap(&map, diagnostics);
  abandoned_ = map.is_scalar() || map.is_list();
}

Fields::~Fields() {
  // A reader that was cut short has not come to all of its keys.
  if (abandoned_ || std::uncaught_exceptions() > 0) return;
  for (const Item& entry : map_.children) {
    if (std::ranges::find(asked_, entry.key) != asked_.end()) continue;
    // In {a: MIN(x, y)} YAML ends the value at the comma and takes `y)` for a key.
    const bool cut = entry.kind == Item::Kind::kEmpty && entry.key.find(')') != std::string::npos;
    diagnostics_.Error(entry.key_where,
                       fmt::format("unknown key '{}' in {}{}", entry.key, subject_,
                                   cut ? "; inside { }, put quotes around an expression that has a comma"
                                       : Suggest(entry.key, asked_)));
  }
}

const Item* Fields::Optional(std::string_view key) {
  TellKeyObserver(map_, {key});
  LoadBudget::ChargeSearch(asked_.size(), where());
  if (std::ranges::find(asked_, key) == asked_.end()) asked_.emplace_back(key);
  return map_.Find(key);
}

const Item* Fields::Required(std::string_view key) {
  const Item* found = Optional(key);
  if (found == nullptr && !abandoned_)
    diagnostics_.Error(where(), fmt::format("{} needs '{}'", subject_, key));
  return found;
}

std::optional<std::string> Fields::Text(std::string_view key) {
  return ReadText(Optional(key), diagnostics_);
}

std::optional<bool> Fields::Flag(std::string_view key) {
  TellKeyObserver(map_, {key, "flag"});
  const std::optional<Value> value = ReadValue(Optional(key), Type::kBool, diagnostics_);
  return value ? std::optional(value->boolean()) : std::nullopt;
}

std::optional<double> Fields::Number(std::string_view key) {
  TellKeyObserver(map_, {key, "number"});
  const std::optional<Value> value = ReadValue(Optional(key), Type::kLreal, diagnostics_);
  return value ? std::optional(value->real()) : std::nullopt;
}

std::optional<std::int64_t> Fields::Integer(std::string_view key, std::int64_t min, std::int64_t max) {
  TellKeyObserver(map_, {key, "integer", {}, min, max});
  const Item* item = Optional(key);
  std::optional<Value> value = HexadecimalOf(item);
  if (!value) value = ReadValue(item, Type::kLint, diagnostics_);
  if (!value) return std::nullopt;
  if (value->integer() >= min && value->integer() <= max) return value->integer();
  Error(key, fmt::format("{} must be from {} to {}", key, min, max));
  return std::nullopt;
}

std::optional<Duration> Fields::NonNegativeDuration(std::string_view key) {
  TellKeyObserver(map_, {key, "duration"});
  const std::optional<Value> value = ReadValue(Optional(key), Type::kTime, diagnostics_);
  if (!value) return std::nullopt;
  if (value->integer() >= 0) return value->time();
  Error(key, fmt::format("{} cannot be negative", key));
  return std::nullopt;
}

std::optional<Duration> Fields::PositiveDuration(std::string_view key) {
  const std::optional<Duration> duration = NonNegativeDuration(key);
  if (duration != Duration::zero()) return duration;
  Error(key, fmt::format("{} must be above zero", key));
  return std::nullopt;
}

std::optional<std::size_t> Fields::Choice(std::string_view key, const std::vector<std::string>& choices) {
  TellKeyObserver(map_, {key, "choice", choices});
  const std::optional<std::string> text = Text(key);
  if (!text) return std::nullopt;
  const auto found = std::ranges::find(choices, *text);
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  Error(key, fmt::format("{} cannot be '{}'{}", key, *text, Suggest(*text, choices)));
  return std::nullopt;
}

bool Fields::IsNone(std::string_view key) {
  TellKeyObserver(map_, {key, "none"});
  const Item* found = Optional(key);
  return found != nullptr && found->is_scalar() && found->scalar.text == "none";
}

void Fields::Error(std::string_view key, std::string message) {
  const Item* found = map_.Find(key);
  diagnostics_.Error(found != nullptr ? found->where : where(), std::move(message));
}

void Fields::Refuse(std::string_view key, std::string_view reason) {
  if (const Item* found = map_.Find(key)) {
    asked_.emplace_back(key);
    diagnostics_.Error(found->key_where, fmt::format("'{}' has no effect in {}: {}", key, subject_, reason));
  }
}

}  // namespace takt
