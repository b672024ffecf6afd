#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/document/document.h"
#include "core/value.h"

namespace takt {

// Readers of one Item. Each reports what is wrong and then returns nothing. A null `item`, which is how
// Fields says that a key is absent, gives nothing and no error.
std::optional<std::string> ReadText(const Item* item, Diagnostics& diagnostics);
std::optional<Value> ReadValue(const Item* item, Type type, Diagnostics& diagnostics);
std::optional<Type> ReadType(const Item* item, Diagnostics& diagnostics);
std::span<const Item> ReadList(const Item* item, Diagnostics& diagnostics);
std::span<const Item> ReadMap(const Item* item, Diagnostics& diagnostics);
// A list, or one element on its own.
std::span<const Item> ReadOneOrMore(const Item* item);

// Reports a name that expressions could not use: one that is not letters, digits and underscores.
bool CheckIdentifier(std::string_view name, Location where, Diagnostics& diagnostics);
// The same, and one that an expression could not begin with.
bool CheckExpressionName(std::string_view name, Location where, Diagnostics& diagnostics);

// `lreal`, or `{type: lreal, initial: 20.0}`, under the variable's name.
std::vector<Variable> ReadVariables(const Item* map, Diagnostics& diagnostics);

// Reads a map by key. On destruction it reports each key that nobody asked for, with the nearest one that
// somebody did, so that no setting is accepted without effect. Ask for every key, even after an error.
class Fields {
 public:
  // `subject` names the map in errors: "actor 'sensor'".
  Fields(const Item& map, std::string subject, Diagnostics& diagnostics);
  ~Fields();
  Fields(const Fields&) = delete;
  Fields& operator=(const Fields&) = delete;

  const Item* Optional(std::string_view key);
  const Item* Required(std::string_view key);

  // These keys are optional; call Required first for one that is not.
  std::optional<std::string> Text(std::string_view key);
  std::optional<bool> Flag(std::string_view key);
  std::optional<double> Number(std::string_view key);
  std::optional<std::int64_t> Integer(std::string_view key, std::int64_t min, std::int64_t max);
  std::optional<Duration> PositiveDuration(std::string_view key);
  std::optional<Duration> NonNegativeDuration(std::string_view key);
  std::optional<std::size_t> Choice(std::string_view key, const std::vector<std::string>& choices);
  bool IsNone(std::string_view key);  // whether the value is the word `none`

  // Reports at the key's value, or at the map when the key is absent.
  void Error(std::string_view key, std::string message);
  // Reports the key, if present, as having no effect here.
  void Refuse(std::string_view key, std::string_view reason);
  // Stops the report of unknown keys, when an earlier error leaves it open which keys are valid.
  void Abandon() { abandoned_ = true; }

  const Item& item() const { return map_; }
  const std::string& subject() const { return subject_; }
  Location where() const { return map_.key.empty() ? map_.where : map_.key_where; }
  Diagnostics& diagnostics() const { return diagnostics_; }

 private:
  const Item& map_;
  std::string subject_;
  Diagnostics& diagnostics_;
  std::vector<std::string> asked_;
  bool abandoned_ = false;
};

}  // namespace takt
