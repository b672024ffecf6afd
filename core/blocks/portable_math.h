#pragma once

namespace takt {

// The C library picks its code by processor, and the last bit can differ. These use only the four basic
// operations, so that a block gives the same bits on every node. Both are good to a few units in the last
// place.

double SineOfTurns(double turns) noexcept;  // sin(2 pi turns), for 0 <= turns <= 1
double DecayedFraction(double x) noexcept;  // 1 - exp(-x), for x >= 0

}  // namespace takt
