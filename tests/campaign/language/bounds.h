#pragma once

#include "tests/campaign/language/script.h"

// The oracle's bounds, from the design alone. docs/faults.md states them.
namespace takt::campaign::language {

// How long an incident can be felt after its end, apart from the time that each line needs to fill.
double Aftermath(const System& system, const Script& script);
// From when all that feeds a driver runs undisturbed, until it drives its outputs.
int Settling(const System& system, int driver);
// From the cause of a value to the release of an actor that reads it.
int OldestCause(const System& system, int actor);
// From a driver's last good release until its outputs are safe; 0 if its triggers have no age.
int LongestHold(const System& system, int driver);
// For which an actor that takes an output over may leave the last holder's value standing.
int Handover(const Actor& heir);

}  // namespace takt::campaign::language
