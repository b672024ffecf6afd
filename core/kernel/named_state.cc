#include "core/kernel/named_state.h"

#include <algorithm>
#include <stdexcept>

namespace takt {

void StateNamer::Transfer(std::string_view name, std::int64_t& number) {
  if (out_ != nullptr) {
    const auto known = out_->find(name);
    (known != out_->end() ? known->second : (*out_)[std::string(name)]).push_back(number);
  } else if (const auto field = in_->find(name); field != in_->end()) {
    std::size_t& taken = taken_[field->first];
    if (taken == field->second.size()) throw std::out_of_range("it has too few values of " + field->first);
    number = field->second[taken++];
  }
}

void StateNamer::Values(std::string_view name, std::span<Value> values) {
  for (Value& value : values) Transfer(name, value.bits);
}

std::size_t StateNamer::Count(std::string_view name, std::size_t count, std::size_t most) {
  (*this)(name, count);
  if (count > most) throw std::out_of_range(std::string(name) + " is too large");
  return count;
}

void StateNamer::Memory(const MemoryLayout& layout, std::span<Value> memory) {
  std::vector<bool> named(memory.size());
  const auto name = [&](std::string_view field, Index slot) {
    named[slot] = true;
    Transfer(field, memory[slot].bits);
  };
  for (const Parameter& parameter : layout.parameters) name("memory.parameter", parameter.slot);
  for (const MemoryLayout::BlockState& block : layout.blocks) {
    const std::size_t size = Count("memory.block_size", block.slots.size(), block.slots.size());
    for (const Index slot : block.slots) named[slot] = true;
    for (const Index slot : std::span(block.slots).first(size)) name("memory.block", slot);
  }
  for (Index slot = 0; slot < memory.size(); ++slot) {
    if (!named[slot]) name("memory.other", slot);
  }
}

void StateNamer::RequireAllTaken() const {
  for (const auto& [name, numbers] : *in_) {
    const auto taken = taken_.find(name);
    if ((taken == taken_.end() ? 0 : taken->second) != numbers.size())
      throw std::out_of_range("it has values that the system has no place for");
  }
}

}  // namespace takt
