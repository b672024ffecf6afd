#include "core/document/document.h"

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <unordered_map>

#include "core/document/yaml_size.h"
#include "core/load_budget.h"

namespace takt {
namespace {

constexpr std::size_t kMaxNesting = 64;
constexpr std::size_t kMaxAliasedItems = 200'000;

// What is sound YAML, and too much.
class YamlLimit : public YAML::Exception {
 public:
  using YAML::Exception::Exception;
};

std::size_t CountItems(const Item& item, std::size_t depth, const YAML::Mark& mark) {
  if (depth > kMaxNesting)
    throw YamlLimit(mark, fmt::format("this alias nests more than {} levels deep", kMaxNesting));
  std::size_t count = 1 + (item.key.size() + item.scalar.text.size()) / sizeof(Item);
  for (const Item& child : item.children) count += CountItems(child, depth + 1, mark);
  return count;
}

// Builds Items from the parser's events, since YAML::Node hides repeated keys and shares aliases.
class ItemBuilder final : public YAML::EventHandler {
 public:
  ItemBuilder(std::string_view text, std::uint32_t file, Diagnostics& diagnostics)
      : text_(text),
        ascii_(std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; })),
        file_(file),
        diagnostics_(diagnostics) {}

  Location Locate(const YAML::Mark& mark) const {
    if (mark.is_null()) return {file_, 1, 1};
    // The parser counts bytes; editors count characters.
    const std::size_t column = ascii_ ? 0 : static_cast<std::size_t>(mark.column);
    const std::size_t end = std::min(static_cast<std::size_t>(mark.pos), text_.size());
    const std::string_view before =
        text_.substr(end - std::min(column, end), std::min<std::size_t>(column, 512));
    const auto continuations = std::ranges::count_if(before, [](char c) { return (c & 0xC0) == 0x80; });
    return {file_, static_cast<std::uint32_t>(mark.line + 1),
            static_cast<std::uint32_t>(mark.column + 1 - continuations)};
  }

  Item TakeRoot() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    Add({.where = Locate(mark)}, anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw YAML::Exception(mark, "an alias cannot be used inside its own anchor");
    Charge(found->second, mark);
    Add(found->second, YAML::NullAnchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    RefuseTag(mark, tag);
    Add({.kind = Item::Kind::kScalar, .where = Locate(mark), .scalar = {value, TextStart(mark)}}, anchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    Open(Item::Kind::kList, mark, tag, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    Open(Item::Kind::kMap, mark, tag, anchor);
  }
  void OnSequenceEnd() override { Close(); }
  void OnMapEnd() override { Close(); }

 private:
  struct Container {
    Item item;
    YAML::anchor_t anchor;
    YAML::Mark mark;
    std::optional<Item> key;
    std::unordered_map<std::string, Location> seen;
    std::vector<Item> merged;
  };

  void Charge(const Item& item, const YAML::Mark& mark) {
    const std::size_t count = CountItems(item, open_.size(), mark);
    aliased_ += count;
    if (aliased_ > kMaxAliasedItems) {
      throw YamlLimit(mark,
                      fmt::format("anchors and aliases expand to more than {} values", kMaxAliasedItems));
    }
    LoadBudget::Charge(count * LoadBudget::kYamlValue, Locate(mark));
  }

  void RefuseTag(const YAML::Mark& mark, const std::string& tag) {
    if (tag.size() > 1 && !tag.starts_with("tag:yaml.org,2002:")) {
      diagnostics_.Error(Locate(mark), fmt::format("'{}' reads as a YAML tag; for negation write NOT", tag));
    }
  }

  // Where the first character of a scalar's own text stands: after a quote, or below a `|` or `>`.
  Location TextStart(const YAML::Mark& mark) const {
    Location where = Locate(mark);
    const auto at = static_cast<std::size_t>(mark.pos);
    const char first = at < text_.size() ? text_[at] : ' ';
    if (first == '"' || first == '\'') ++where.column;
    if (first == '|' || first == '>') {
      const std::size_t content = text_.find_first_not_of(" \n", text_.find('\n', at));
      ++where.line;
      if (content != std::string_view::npos) {
        where.column = static_cast<std::uint32_t>(content - text_.rfind('\n', content));
      }
    }
    return where;
  }

  void Open(Item::Kind kind, const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor) {
    RefuseTag(mark, tag);
    if (open_.size() >= kMaxNesting) {
      throw YamlLimit(mark, fmt::format("nested more than {} levels deep", kMaxNesting));
    }
    open_.push_back({.item = {.kind = kind, .where = Locate(mark)}, .anchor = anchor, .mark = mark});
  }

  void Close() {
    Container closed = std::move(open_.back());
    open_.pop_back();
    for (Item& entry : closed.merged) {
      if (closed.seen.emplace(entry.key, entry.key_where).second)
        closed.item.children.push_back(std::move(entry));
    }
    if (closed.anchor != YAML::NullAnchor) Charge(closed.item, closed.mark);
    Add(std::move(closed.item), closed.anchor);
  }

  void Add(Item item, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = item;
    if (open_.empty()) {
      root_ = std::move(item);
    } else if (Container& parent = open_.back(); parent.item.is_list()) {
      LoadBudget::Charge(LoadBudget::kYamlValue, item.where);
      parent.item.children.push_back(std::move(item));
    } else if (!parent.key) {
      parent.key = std::move(item);
    } else {
      LoadBudget::Charge(LoadBudget::kYamlValue, item.where);
      AddEntry(parent, *parent.key, std::move(item));
      parent.key.reset();
    }
  }

  void AddEntry(Container& map, const Item& key, Item item) {
    if (!key.is_scalar()) {
      diagnostics_.Error(key.where, "a key must be a name");
      return;
    }
    item.key = key.scalar.text;
    item.key_where = key.where;
    if (item.kind == Item::Kind::kEmpty) item.where = key.where;
    if (const auto [first, added] = map.seen.emplace(item.key, key.where); !added) {
      diagnostics_.Error(
          key.where, fmt::format("repeated key '{}': first given on line {}", item.key, first->second.line));
    } else if (item.key == "<<" && item.is_map()) {
      map.merged = std::move(item.children);
    } else {
      map.item.children.push_back(std::move(item));
    }
  }

  std::string_view text_;
  bool ascii_;
  std::uint32_t file_;
  Diagnostics& diagnostics_;
  std::vector<Container> open_;
  std::map<YAML::anchor_t, Item> anchors_;
  std::size_t aliased_ = 0;
  Item root_;
};

// The parser reports these obscurely: what comes along when text is pasted, and a tab used for indentation.
std::string SyntaxHint(std::string_view text, Location where) {
  if (text.starts_with("```")) return "; remove the ``` lines around the text";
  if (const std::size_t at = text.find("\u00A0"); at != std::string_view::npos) {
    return fmt::format("; line {} has a no-break space, which YAML does not take for a space",
                       std::ranges::count(text.substr(0, at), '\n') + 1);
  }
  std::size_t start = 0;
  for (std::uint32_t line = 1; line < where.line && start != std::string_view::npos; ++line) {
    start = text.find('\n', start);
    if (start != std::string_view::npos) ++start;
  }
  if (start == std::string_view::npos) return {};
  const std::size_t first = text.find_first_not_of(' ', start);
  return first != std::string_view::npos && text[first] == '\t' ? "; indent with spaces, not tabs" : "";
}

}  // namespace

const Item* Item::Find(std::string_view name) const {
  if (!is_map()) return nullptr;
  LoadBudget::ChargeSearch(children.size(), where);
  const auto found = std::ranges::find(children, name, &Item::key);
  return found == children.end() ? nullptr : &*found;
}

Digest DigestOf(const Item& item, std::span<const std::string> left_out, Digest digest) {
  digest.Add(static_cast<std::uint64_t>(item.kind)).Add(item.scalar.text);
  for (const Item& child : item.children) {
    if (std::ranges::find(left_out, child.key) == left_out.end())
      digest = DigestOf(child, {}, digest.Add(child.key));
  }
  return digest.Add("end");
}

std::optional<Item> ParseDocument(const std::string& text, std::uint32_t file, Diagnostics& diagnostics) {
  LoadBudget::ChargeYaml(text.size(), 0, {file, 1, 1});
  LoadBudget::ChargeYaml(0, CountMarks(text), {file, 1, 1});
  ItemBuilder builder(text, file, diagnostics);
  std::istringstream stream(text);
  try {
    YAML::Parser parser(stream);
    parser.HandleNextDocument(builder);
    Item root = builder.TakeRoot();
    if (root.kind == Item::Kind::kEmpty) root.where = {file, 1, 1};
    if (parser.HandleNextDocument(builder)) {
      if (const Item extra = builder.TakeRoot(); extra.kind != Item::Kind::kEmpty) {
        diagnostics.Error(extra.where, "a second YAML document starts here; a file holds one");
      }
    }
    return root;
  } catch (const YamlLimit& limit) {
    diagnostics.Error(builder.Locate(limit.mark), limit.msg);
    return std::nullopt;
  } catch (const YAML::Exception& error) {
    const Location where = builder.Locate(error.mark);
    diagnostics.Error(where, fmt::format("not valid YAML: {}{}", error.msg, SyntaxHint(text, where)));
    return std::nullopt;
  }
}

}  // namespace takt
