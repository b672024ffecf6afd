#pragma once

#include <optional>
#include <string>

#include "core/kernel/event.h"
#include "core/model/plan.h"
#include "core/wire/impairment.h"

namespace takt {

namespace v1 {
class Event;
class Impairment;
class Variable;
}  // namespace v1

void ToMessage(const Event& event, v1::Event& message);
// Nothing if it is of an unknown kind or names something that `plan` does not have.
std::optional<Event> FromMessage(const v1::Event& message, const Plan& plan);

void ToMessage(const Impairment& impairment, v1::Impairment& message);
Impairment FromMessage(const v1::Impairment& message);
std::string DescribeImpairment(const Impairment& impairment);  // "delay 1ms..3ms, loss 5%"

void ToMessage(const std::string& name, Type type, Value value, v1::Variable& message);

}  // namespace takt
