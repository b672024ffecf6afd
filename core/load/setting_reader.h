#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "core/document/fields.h"
#include "core/plan/deployment.h"
#include "core/plan/setting.h"

namespace takt {

// Reads the keys of the system or of a node into their places in the Plan, and notes each as a Setting for
// `takt apply` to compare. A place holds the key's default beforehand. Only a restart can change a key,
// unless the call that reads it says otherwise.
class SettingReader {
 public:
  SettingReader(Fields& fields, std::vector<Setting>& settings, std::string prefix = "")
      : fields_(fields), settings_(settings), prefix_(std::move(prefix)) {}

  void Text(std::string_view key, std::string& place, OnApply on_apply = OnApply::kNever) {
    Take(key, fields_.Text(key), place, on_apply);
  }
  void Flag(std::string_view key, bool& place, OnApply on_apply = OnApply::kNever) {
    Take(key, fields_.Flag(key), place, on_apply);
  }
  template <typename T>
  void Integer(std::string_view key, T& place, std::int64_t min, std::int64_t max,
               OnApply on_apply = OnApply::kNever) {
    Take(key, fields_.Integer(key, min, max), place, on_apply);
  }
  template <typename T>
  void PositiveDuration(std::string_view key, T& place, OnApply on_apply = OnApply::kNever) {
    Take(key, fields_.PositiveDuration(key), place, on_apply);
  }
  template <typename T>
  void NonNegativeDuration(std::string_view key, T& place, OnApply on_apply = OnApply::kNever) {
    Take(key, fields_.NonNegativeDuration(key), place, on_apply);
  }
  // `choices` are in the order of the enumerators.
  template <typename Enum>
  void Choice(std::string_view key, Enum& place, const std::vector<std::string>& choices,
              OnApply on_apply = OnApply::kNever) {
    Take(key, fields_.Choice(key, choices), place, on_apply);
  }
  // For any other form. `parse(item, diagnostics)` is a reader like those of fields.h.
  template <typename T, typename Parse>
  void Custom(std::string_view key, T& place, const Parse& parse, OnApply on_apply = OnApply::kNever) {
    Take(key, parse(fields_.Optional(key), fields_.diagnostics()), place, on_apply);
  }

  // Calls `read` with a reader of the map under `key`, if there is one. `subject` names it in errors.
  template <typename Read>
  void Section(std::string_view key, std::string subject, const Read& read) {
    const Item* map = fields_.Optional(key);
    if (map == nullptr) return;
    Fields fields(*map, std::move(subject), fields_.diagnostics());
    SettingReader inner(fields, settings_, fmt::format("{}{}.", prefix_, key));
    read(inner);
  }

  // These read no value. See Fields.
  bool Has(std::string_view key) { return fields_.Optional(key) != nullptr; }
  void Required(std::string_view key) { fields_.Required(key); }
  void Refuse(std::string_view key, std::string_view reason) { fields_.Refuse(key, reason); }
  void Error(std::string_view key, std::string message) { fields_.Error(key, std::move(message)); }

 private:
  template <typename T>
  static std::string Canonical(const T& value) {
    if constexpr (std::is_enum_v<T>) {
      return std::to_string(static_cast<int>(value));
    } else {
      return fmt::format("{}", value);
    }
  }
  static std::string Canonical(Duration value) { return std::to_string(value.count()); }
  static std::string Canonical(const Endpoint& value) { return value.ToString(); }
  template <typename T>
  static std::string Canonical(const std::optional<T>& value) {
    return value ? Canonical(*value) : "";
  }
  template <typename T>
  static std::string Canonical(const std::vector<T>& values) {
    std::string text;
    for (const T& value : values) text += Canonical(value) + '\n';
    return text;
  }

  template <typename Given, typename T>
  void Take(std::string_view key, const std::optional<Given>& given, T& place, OnApply on_apply) {
    if (!given) return;
    const Given& value = *given;
    if (static_cast<T>(value) == place) return;
    place = static_cast<T>(value);
    settings_.push_back({prefix_ + std::string(key), Canonical(place), on_apply});
  }

  Fields& fields_;
  std::vector<Setting>& settings_;
  std::string prefix_;
};

}  // namespace takt
