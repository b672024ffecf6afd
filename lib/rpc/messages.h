#pragma once

#include <string>

#include "core/value.h"
#include "core/wire/impairment.h"

namespace takt {

namespace v1 {
class Impairment;
class Variable;
}  // namespace v1

void ToMessage(const Impairment& impairment, v1::Impairment& message);
Impairment FromMessage(const v1::Impairment& message);
std::string DescribeImpairment(const Impairment& impairment);  // "delay 1ms..3ms, loss 5%"

void ToMessage(const std::string& name, Type type, Value value, v1::Variable& message);

}  // namespace takt
