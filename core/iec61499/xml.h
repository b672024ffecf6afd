#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/diagnostics.h"

namespace takt::iec61499 {

// An XML element with its place in the file.
struct Tag {
  std::string name;
  Location where;
  std::vector<std::pair<std::string, SourceText>> attributes;
  SourceText text;
  std::vector<Tag> children;

  // An absent attribute is empty, and at the element's place.
  SourceText Source(std::string_view attribute) const;
  std::string operator[](std::string_view attribute) const { return Source(attribute).text; }

  const Tag* Child(std::string_view child) const;
  // The children of the child; none if there is no such child.
  const std::vector<Tag>& Under(std::string_view child) const;
};

// Parses decoded text, which `diagnostics` knows as `file`. Reads no DTD and expands no entity of one.
std::optional<Tag> ParseXml(const std::string& text, std::uint32_t file, Diagnostics& diagnostics);

// The bytes of a file that declares a one-byte Western encoding, as UTF-8; other bytes as they are.
std::string FromDeclaredEncoding(const std::string& bytes);

}  // namespace takt::iec61499
