#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/code.h"

// A string is its length and then its UTF-16 units. Unused units are zero, so equal strings have equal bytes.
namespace takt::st {

std::vector<Value> PackText(std::u16string_view text, Index capacity);
std::u16string UnpackText(const Value* text);

}  // namespace takt::st

// All are real-time. n is the capacity of a string result, and a longer one is out of range. Positions count
// from 1.
namespace takt::st::routine {

FaultKind AssignText(const Arguments& x) noexcept;
FaultKind AppendText(const Arguments& x) noexcept;   // a, to the result
FaultKind AppendSlice(const Arguments& x) noexcept;  // b characters of a from position c, to the result
FaultKind CompareText(const Arguments& x) noexcept;  // as Op::kCompare
FaultKind FindText(const Arguments& x) noexcept;     // the position of b in a, or 0
FaultKind ToText(const Arguments& x) noexcept;
FaultKind FromText(const Arguments& x) noexcept;

}  // namespace takt::st::routine
