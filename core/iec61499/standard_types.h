#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/iec61499/model.h"

namespace takt::iec61499 {

// The block that Takt provides under this name, or null.
std::shared_ptr<const FbType> StandardType(std::string_view name);

// The end of an error about a service that Takt does not provide: what to do instead, if there is a way.
std::string AdviceOnService(std::string_view name);

// A standard block as the tables write it. Lists have spaces between their entries.
struct Specification {
  // On `event`, if `guard` holds, run `code` and fire `outputs`. Only the first rule that applies is used.
  struct Rule {
    std::string event;
    std::string guard;
    std::string code;
    std::string outputs;
  };

  std::string inputs;  // events as `NAME` or `NAME(WITH,WITH)`, after their variables as `NAME:TYPE`
  std::string outputs;
  std::string internals;
  std::vector<Rule> rules;
};

// Each takes a name in upper case.
std::optional<Specification> SpecifyEventBlock(const std::string& name);
std::optional<Specification> SpecifyFunctionBlock(const std::string& name);

// The number after `prefix` in a name such as E_SPLIT_3, if it is from 2 to 16.
std::optional<int> WaysOf(std::string_view name, std::string_view prefix);
// `pattern` with each `#` as each of `count` numbers from `first`, joined by `separator`.
std::string Numbered(std::string_view pattern, int first, int count, std::string_view separator = " ");

}  // namespace takt::iec61499
