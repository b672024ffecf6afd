#pragma once

#include <cstdint>
#include <string>

#include "tests/campaign/language/finding.h"
#include "tests/campaign/language/script.h"

namespace takt::campaign::language {

// All that one seed draws. Every fourth has no faults, and is compared with a variant of itself.
class Scenario {
 public:
  Scenario(std::uint64_t seed, bool first_language);

  const System& system() const { return system_; }
  const Script& script() const { return script_; }

  Findings Run() const;
  // The system file, the script, and what the devices were given.
  std::string Story() const;

 private:
  std::uint64_t seed_;
  bool first_language_;
  System system_;
  Script script_;
};

}  // namespace takt::campaign::language
