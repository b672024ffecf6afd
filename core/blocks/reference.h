#pragma once

#include <string>

#include "core/document/catalog.h"

namespace takt {

// For a terminal: a line for each block type, and all about one.
std::string ListBlockTypes(const Catalog& catalog);
std::string DescribeBlockType(const BlockType& type);

// All about every type, in Markdown: the second part of docs/blocks.md.
std::string BlockReference(const Catalog& catalog);

}  // namespace takt
