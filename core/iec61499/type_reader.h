#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "core/iec61499/model.h"
#include "core/iec61499/type_finder.h"
#include "core/iec61499/xml.h"

// From XML to the model. Each function reports all that is wrong or cannot be supported.
namespace takt::iec61499 {

// A block, an adapter or a subapplication type. Null after an error. A composite's own blocks are not looked
// up.
std::shared_ptr<const FbType> ReadFbType(const Tag& root, TypeFinder& finder);
std::optional<st::DataType> ReadDataType(const Tag& root, TypeFinder& finder);

// These return false after an error, which may have been reported when another type met it.
bool ReadInterface(const Tag* list, TypeFinder& finder, Interface& interface);
bool ReadVariable(const Tag& declaration, TypeFinder& finder, std::vector<Port>& ports);
bool ReadBasicBody(const Tag& body, TypeFinder& finder, FbType& type);

FbNetwork ReadNetwork(const Tag* network, TypeFinder& finder);

// An initial value or a parameter. A string may lack its quotes, as in old files.
std::optional<std::vector<Value>> ReadConstant(const SourceText& value, const st::DataType& type,
                                               std::string_view name, TypeFinder& finder);

// Reports an element that bears on behaviour and that Takt does not support; passes over documentation.
void RefuseUnlessDescriptive(const Tag& tag, Diagnostics& diagnostics);

}  // namespace takt::iec61499
