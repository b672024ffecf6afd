#include "core/blocks/portable_math.h"

#include <numbers>

namespace takt {

double SineOfTurns(double turns) noexcept {
  // Folds into a quarter turn either side of zero, without rounding, for the Taylor series.
  if (turns > 0.75) {
    turns -= 1;
  } else if (turns > 0.25) {
    turns = 0.5 - turns;
  }
  const double x = 2 * std::numbers::pi * turns;
  double series = 1;
  for (int n = 22; n > 0; n -= 2) series = 1 - series * (x * x / (n * (n + 1)));
  return x * series;
}

double DecayedFraction(double x) noexcept {
  if (x > 40) return 1;
  int halvings = 0;
  for (; x > 0x1p-4; ++halvings) x /= 2;
  double series = 1;
  for (int n = 9; n > 1; --n) series = 1 - series * (x / n);
  double fraction = x * series;
  for (int i = 0; i < halvings; ++i) fraction *= 2 - fraction;
  return fraction;
}

}  // namespace takt
