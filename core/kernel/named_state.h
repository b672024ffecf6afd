#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "core/plan/memory_layout.h"

namespace takt {

// A kernel's state, apart from how it lies in memory. Under each field's name are its values for all actors,
// tasks, signals and so on, in the order of the Plan. Instants are nanoseconds, and enumerations numbers.
using NamedState = std::map<std::string, std::vector<std::int64_t>, std::less<>>;

// Copies fields to or from a NamedState, so that one function of a class both saves and restores it. A field
// that the NamedState lacks keeps its value: so a field can be added, but a name must keep its meaning.
// Restoring throws std::out_of_range at what does not fit.
class StateNamer {
 public:
  static StateNamer SavingTo(NamedState& state) { return {&state, nullptr}; }
  static StateNamer RestoringFrom(const NamedState& state) { return {nullptr, &state}; }

  template <typename Field>
  void operator()(std::string_view name, Field& field) {
    if constexpr (std::is_same_v<Field, Value>) {
      Transfer(name, field.bits);
    } else if constexpr (std::is_same_v<Field, Instant>) {
      field = AtNanos(Passed(name, Nanos(field)));
    } else if constexpr (std::is_same_v<Field, Duration>) {
      field = Duration{Passed(name, field.count())};
    } else {
      field = static_cast<Field>(Passed(name, static_cast<std::int64_t>(field)));
    }
  }
  void Values(std::string_view name, std::span<Value> values);
  // The length of a list, whose elements are to follow.
  std::size_t Count(std::string_view name, std::size_t count, std::size_t most);
  // An actor's memory block by block, so that a block can gain state at its end.
  void Memory(const MemoryLayout& layout, std::span<Value> memory);

  // Whether it is restoring from a state that was stored before the field was added.
  bool Lacks(std::string_view name) const { return in_ != nullptr && !in_->contains(name); }
  // After restoring: nothing may be left over.
  void RequireAllTaken() const;

 private:
  StateNamer(NamedState* out, const NamedState* in) : out_(out), in_(in) {}

  void Transfer(std::string_view name, std::int64_t& number);
  std::int64_t Passed(std::string_view name, std::int64_t number) {
    Transfer(name, number);
    return number;
  }

  NamedState* out_;
  const NamedState* in_;
  std::map<std::string_view, std::size_t> taken_;
};

}  // namespace takt
