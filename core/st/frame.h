#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/data_type.h"
#include "core/st/scope.h"
#include "core/st/syntax.h"

namespace takt::st {

inline constexpr std::int64_t kDefaultBudget = 100'000;

// A variable in the memory that programs run on.
struct FrameVariable {
  std::string name;  // may have one dot, as an adapter's variables do
  DataType type;
  Index slot = 0;
  std::string read_only;        // why it cannot be assigned to: "an input"; empty if it can
  std::vector<Value> constant;  // its value, if that is known at load; it then has no slot
  bool converts = false;        // takes any number, as if through TO_ and its type
};

// The names that statements can use. Letter case does not matter.
struct Frame {
  std::vector<FrameVariable> variables;
  // Where now() and dt() are, and the birth() and updated() of the event that is being handled.
  std::optional<Index> now;
  std::optional<Index> dt;
  std::optional<Index> birth;
  std::optional<Index> updated;
  Scope* outer = nullptr;  // has the names that are not here, and answers in place of the four above
  // Finds a type that is not elementary. May throw a Refusal.
  std::function<std::optional<DataType>(std::string_view name, Location where)> find_type;

  const FrameVariable* Find(std::string_view name) const;
};

// What a declaration gives a variable.
struct Declared {
  DataType type;
  std::vector<Value> initial;
};

}  // namespace takt::st
