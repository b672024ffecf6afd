#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "core/iec61499/library.h"
#include "core/iec61499/model.h"
#include "core/iec61499/xml.h"

// From XML to the model. Each function reports all that is wrong or cannot be supported.
namespace takt::iec61499 {

// A block, an adapter or a subapplication type. Null after an error. A composite's own blocks are not looked
// up.
std::shared_ptr<const FbType> ReadFbType(const Tag& root, Library& library);
std::optional<st::DataType> ReadDataType(const Tag& root, Library& library);

// These return false after an error, which may have been reported when another type met it.
bool ReadInterface(const Tag* list, Library& library, Interface& interface);
bool ReadVariable(const Tag& declaration, Library& library, std::vector<Port>& ports);
bool ReadBasicBody(const Tag& body, Library& library, FbType& type);

FbNetwork ReadNetwork(const Tag* network, Library& library);

// An initial value or a parameter. A string may lack its quotes, as in old files.
std::optional<std::vector<Value>> ReadConstant(const SourceText& value, const st::DataType& type,
                                               std::string_view name, Library& library);

// Reports an element that bears on behaviour and that Takt does not support; passes over documentation.
void RefuseUnlessDescriptive(const Tag& tag, Diagnostics& diagnostics);

}  // namespace takt::iec61499
