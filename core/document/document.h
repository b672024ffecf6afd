#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/digest.h"

namespace takt {

// A YAML value with its place in the file. Aliases are expanded and repeated keys have been reported.
struct Item {
  enum class Kind : std::uint8_t { kEmpty, kScalar, kList, kMap };

  Kind kind = Kind::kEmpty;
  Location where;
  std::string key;  // when this is an entry of a map
  Location key_where;
  SourceText scalar;
  std::vector<Item> children;  // a list's elements or a map's entries, in file order

  bool is_scalar() const { return kind == Kind::kScalar; }
  bool is_list() const { return kind == Kind::kList; }
  bool is_map() const { return kind == Kind::kMap; }
  const Item* Find(std::string_view name) const;
};

// A digest of what the item says, without its own key, and without those of its entries that are `left_out`.
// More can be added to it.
Digest DigestOf(const Item& item, std::span<const std::string> left_out = {}, Digest digest = {});

// Parses decoded text, which `diagnostics` knows as `file`. Returns nothing after a syntax error.
std::optional<Item> ParseDocument(const std::string& text, std::uint32_t file, Diagnostics& diagnostics);

}  // namespace takt
