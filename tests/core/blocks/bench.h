#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "core/blocks/block.h"
#include "core/blocks/composite.h"
#include "core/blocks/network_builder.h"
#include "core/load/load.h"
#include "core/text.h"

namespace takt {

// Runs the `blocks:` of a YAML text, with its `types:`, as an actor would. Expressions can read the lreals
// `x` and `y`, the bools `p`, `q` and `r`, the int `n` and the time `t`.
class Bench final : public st::Scope {
 public:
  using Numbers = std::vector<double>;  // bools as 0 and 1, times in seconds

  Instant now;
  Duration period = std::chrono::milliseconds(100);

  explicit Bench(const std::string& text, Environment environment = PureEnvironment())
      : context_(std::move(environment)) {
    const std::map<std::string, Type> types{{"x", Type::kLreal}, {"y", Type::kLreal}, {"p", Type::kBool},
                                            {"q", Type::kBool},  {"r", Type::kBool},  {"n", Type::kInt},
                                            {"t", Type::kTime}};
    for (const auto& [name, type] : types) variables_[name] = {type, layout_.Allocate()};
    const Item root =
        ParseDocument(text, *context_.AddFile("f", text), context_.diagnostics()).value_or(Item{});
    DeclareBlockTypes(root.Find("types"), context_);
    builder_.emplace(root.Find("blocks") != nullptr ? root.Find("blocks") : &root, layout_, context_);
    network_ = builder_->Build(*this, {});
    memory_ = layout_.initial;
  }

  std::vector<std::string> Errors() { return context_.diagnostics().Lines(); }
  const Network& network() const { return *network_; }
  std::vector<Value> memory() const { return memory_; }

  void Set(const std::string& name, double number) {
    const st::Symbol symbol = variables_.at(name);
    memory_[symbol.slot] = FromNumber(symbol.type, number);
  }

  // Reads "block.port".
  double operator[](const std::string& name) {
    const std::size_t dot = name.find('.');
    const st::Symbol symbol = builder_->Port({{name.substr(0, dot), name.substr(dot + 1)}}).value();
    return AsNumber(symbol.type, memory_[symbol.slot]);
  }

  // One release. As in the kernel, a fault undoes it.
  Fault Release() {
    if (!Errors().empty()) throw std::runtime_error(Join(Errors(), "\n"));
    std::vector<Value> next = memory_;
    next[MemoryLayout::kNowSlot] = Value::Time(now);
    next[MemoryLayout::kDtSlot] = Value::Time(period);
    now += period;
    const Fault fault = network_->Run(next);
    if (!fault) memory_ = next;
    return fault;
  }

  // The values of `port` over one release for each column of `inputs`.
  Numbers Trace(const std::string& port, const std::map<std::string, Numbers>& inputs) {
    Numbers trace;
    for (std::size_t k = 0; k < inputs.begin()->second.size(); ++k) {
      for (const auto& [name, values] : inputs) Set(name, values.at(k));
      const Fault fault = Release();
      EXPECT_FALSE(fault) << Describe(fault.kind) << " at release " << k;
      trace.push_back((*this)[port]);
    }
    return trace;
  }
  Numbers Run(const std::string& port, std::size_t releases) {
    return Trace(port, {{"y", Numbers(releases)}});
  }

  // Returns the refusal, or "".
  std::string Tune(const std::string& name, double number) {
    const auto parameter = std::ranges::find(layout_.parameters, name, &Parameter::name);
    if (parameter == layout_.parameters.end()) return "no such parameter";
    std::vector<Value> next = memory_;
    next[parameter->slot] = FromNumber(parameter->type, number);
    if (const std::optional<std::string> refusal = parameter->check(next)) return *refusal;
    memory_ = next;
    return "";
  }

  std::optional<st::Symbol> Variable(const st::Name& name) override {
    if (const auto found = variables_.find(name.parts[0]); found != variables_.end()) return found->second;
    context_.diagnostics().Error(name.where, "unknown name " + name.parts[0]);
    return std::nullopt;
  }

  std::optional<st::Symbol> Ask(st::Query query, const st::Name& /*signal*/) override {
    return st::Symbol{Type::kTime, query == st::Query::kNow ? MemoryLayout::kNowSlot : MemoryLayout::kDtSlot};
  }

 private:
  static Value FromNumber(Type type, double number) {
    return IsReal(type) ? Value::Real(number)
                        : Value::Integer(std::llround(type == Type::kTime ? number * 1e9 : number));
  }

  LoadContext context_;
  MemoryLayout layout_;
  std::map<std::string, st::Symbol> variables_;
  std::optional<NetworkBuilder> builder_;
  std::shared_ptr<const Network> network_;
  std::vector<Value> memory_;
};

inline ::testing::Matcher<const Bench::Numbers&> Gives(const Bench::Numbers& expected,
                                                       double tolerance = 1e-12) {
  return ::testing::Pointwise(::testing::DoubleNear(tolerance), expected);
}

// Expects exactly one error, which contains `error`.
struct BadBlocks {
  std::string text;
  std::string error;
};
inline void ExpectRefused(const std::vector<BadBlocks>& cases) {
  for (const BadBlocks& bad : cases) {
    EXPECT_THAT(Bench(bad.text).Errors(), ::testing::ElementsAre(::testing::HasSubstr(bad.error)))
        << bad.text;
  }
}

}  // namespace takt
