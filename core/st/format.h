#pragma once

#include <string>

#include "core/st/data_type.h"

namespace takt::st {

// As a literal that gives the same value back: `TRUE`, `2.5`, `T#10ms`, `'text'`, `[1, 2]`.
std::string FormatLiteral(const DataType& type, const Value* slots);

}  // namespace takt::st
