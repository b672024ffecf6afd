// A plugin's block is a struct whose bytes lie in the actor's memory. Its ports and parameters have slots of
// their own as well, which are copied to and from its members around each release.
#include <fmt/core.h>

#include <cstring>
#include <set>

#include "lib/plugin/adapters.h"

namespace takt {
namespace {

using plugin::abi::Role;

struct PluginMember {
  std::string name;
  Role role = Role::kState;
  Type type = Type::kLreal;
  std::size_t offset = 0;
  Index slot = kNoIndex;

  // Calls `use` with a variable of the member's C++ type.
  template <typename Use>
  void WithVariable(Use use) const {
    switch (type) {
      case Type::kBool:
        return use(bool{});
      case Type::kInt:
        return use(std::int16_t{});
      case Type::kDint:
        return use(std::int32_t{});
      case Type::kReal:
        return use(float{});
      case Type::kLreal:
        return use(double{});
      case Type::kLint:
      case Type::kTime:
        return use(std::int64_t{});
    }
  }

  Value Load(const Value* block) const {
    Value value;
    WithVariable([&](auto variable) {
      std::memcpy(&variable, reinterpret_cast<const std::byte*>(block) + offset, sizeof variable);
      value = IsReal(type) ? Value::Real(static_cast<double>(variable))
                           : Value::Integer(static_cast<std::int64_t>(variable));
    });
    return value;
  }

  void Store(Value value, Value* block) const {
    WithVariable([&](auto variable) {
      using Native = decltype(variable);
      variable = IsReal(type) ? static_cast<Native>(value.real()) : static_cast<Native>(value.integer());
      std::memcpy(reinterpret_cast<std::byte*>(block) + offset, &variable, sizeof variable);
    });
  }
};

struct PluginBlockShape {
  std::vector<PluginMember> members;
  std::vector<Value> initial;
  decltype(plugin::abi::Block::run) run;
  decltype(plugin::abi::Block::check) check;
};

class PluginBlock final : public Block {
 public:
  PluginBlock(PluginBlockShape shape, BlockSetup& setup)
      : shape_(std::move(shape)), bytes_(setup.layout().Allocate(shape_.initial.size())) {
    std::ranges::copy(shape_.initial, setup.layout().initial.begin() + bytes_);
    for (PluginMember& member : shape_.members) {
      if (member.role != Role::kState) member.slot = setup.Slot(member.name);
    }
    if (shape_.check == nullptr) return;
    setup.Require([shape = shape_](std::span<const Value> memory) -> std::optional<std::string> {
      std::vector<Value> block = shape.initial;
      for (const PluginMember& member : shape.members) {
        if (member.role == Role::kParameter) member.Store(memory[member.slot], block.data());
      }
      const char* refusal = shape.check(block.data());
      return refusal != nullptr ? std::optional<std::string>(refusal) : std::nullopt;
    });
  }

  Fault Run(Memory memory) const noexcept override {
    Value* block = &memory[bytes_];
    for (const PluginMember& member : shape_.members) {
      if (member.role == Role::kInput || member.role == Role::kParameter)
        member.Store(memory[member.slot], block);
    }
    if (!shape_.run(block, Nanos(Now(memory)), Dt(memory).count())) return {FaultKind::kBlock};
    for (const PluginMember& member : shape_.members) {
      if (member.role == Role::kOutput) memory[member.slot] = member.Load(block);
      if (member.role == Role::kState && !Holds(member.type, member.Load(block)))
        return {FaultKind::kNotFinite};
    }
    return {};
  }

  std::optional<std::uint64_t> MaxSteps() const override { return std::nullopt; }

 private:
  PluginBlockShape shape_;
  Index bytes_;
};

std::string PluginDefaultText(Type type, Value value) {
  if (type == Type::kBool) return value.boolean() ? "true" : "false";
  return type == Type::kTime ? FormatDuration(value.time()) : FormatValue(type, value);
}

}  // namespace

Parsed<BlockType> AdaptPluginBlock(const plugin::abi::Block& block) {
  BlockType type{
      .name = block.name, .group = "From plugins", .summary = block.summary, .equations = block.equations};
  PluginBlockShape shape{
      {}, std::vector<Value>((block.size + sizeof(Value) - 1) / sizeof(Value)), block.run, block.check};
  std::memcpy(static_cast<void*>(shape.initial.data()), block.initial, block.size);
  std::set<std::string> taken{"type"};
  for (const plugin::abi::Member& given : std::span(block.members, block.member_count)) {
    const PluginMember& member = shape.members.emplace_back(
        PluginMember{given.name, given.role, FromPlugin(given.type), given.offset});
    if (member.role == Role::kState) continue;
    Diagnostics ignored;
    if (!CheckIdentifier(member.name, {}, ignored) || !taken.insert(member.name).second ||
        (member.role == Role::kParameter && member.name == "in")) {
      return {std::nullopt,
              fmt::format("block '{}' cannot use the name '{}': it is taken, or not an identifier", type.name,
                          member.name)};
    }
    const std::string fallback =
        given.required ? kRequired : PluginDefaultText(member.type, member.Load(shape.initial.data()));
    if (!given.required && !ParseValue(member.type, fallback).value) {
      return {std::nullopt, fmt::format("block '{}' gives '{}' a default that a file could not: {}",
                                        type.name, member.name, fallback)};
    }
    if (member.role == Role::kParameter) {
      type.parameters.push_back({member.name, member.type, given.help, fallback});
    } else {
      (member.role == Role::kInput ? type.inputs : type.outputs)
          .push_back({member.name, member.type, given.help, fallback});
    }
  }
  type.make = [shape](BlockSetup& setup) { return std::make_unique<PluginBlock>(shape, setup); };
  return {std::move(type), {}};
}

}  // namespace takt
