#include "core/iec61499/xml.h"

#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>

#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr int kMaxTagDepth = 100;

class XmlReader {
 public:
  XmlReader(const std::string& text, std::uint32_t file, Diagnostics& diagnostics)
      : text_(text), buffer_(text), file_(file), diagnostics_(diagnostics) {
    for (std::size_t i = 0; i < text.size(); ++i) {
      if (text[i] == '\n') line_starts_.push_back(i + 1);
    }
  }

  std::optional<Tag> Read() {
    // In place, so that the address of a value gives its offset in the file.
    pugi::xml_document document;
    const pugi::xml_parse_result result = document.load_buffer_inplace(
        buffer_.data(), buffer_.size(), pugi::parse_cdata | pugi::parse_escapes | pugi::parse_doctype,
        pugi::encoding_utf8);
    const std::size_t errors = diagnostics_.count();
    if (!result) {
      diagnostics_.Error(At(static_cast<std::size_t>(result.offset)),
                         fmt::format("not well-formed XML: {}", Lowercase(result.description())));
      return std::nullopt;
    }
    for (const pugi::xml_node node : document.children()) {
      if (node.type() == pugi::node_doctype &&
          std::string_view(node.value()).find("<!ENTITY") != std::string_view::npos) {
        diagnostics_.Error(At(OffsetOf(node.value())),
                           "this file declares entities, which are never loaded: write their text out");
      } else if (node.type() == pugi::node_element && node != document.document_element()) {
        diagnostics_.Error(At(OffsetOf(node.name())), "not well-formed XML: a second root element");
      }
    }
    Tag root = Convert(document.document_element(), 0);
    return diagnostics_.count() == errors ? std::optional(std::move(root)) : std::nullopt;
  }

 private:
  // An empty value need not lie in the buffer.
  std::size_t OffsetOf(const char* value) const {
    return *value == '\0' ? 0 : std::min(static_cast<std::size_t>(value - buffer_.data()), text_.size());
  }

  Location At(std::size_t offset) const {
    const auto line = std::ranges::upper_bound(line_starts_, offset) - 1;
    return {file_, static_cast<std::uint32_t>(line - line_starts_.begin() + 1),
            static_cast<std::uint32_t>(offset - *line + 1)};
  }

  // `end` closes the value in the file.
  SourceText Located(const char* value, std::string_view end) const {
    const std::size_t offset = OffsetOf(value);
    SourceText source{value, At(offset)};
    if (source.text.find('\n') == std::string::npos) return source;
    if (At(std::min(text_.find(end, offset), text_.size())).line == source.start.line) {
      // Its line ends were written as `&#10;`. A carriage return ends a comment, but counts no line.
      std::ranges::replace(source.text, '\n', '\r');
    } else {
      source.text.insert(0, std::min<std::size_t>(source.start.column - 1, 200), ' ');
      source.start.column = 1;
    }
    return source;
  }

  Tag Convert(pugi::xml_node node, int depth) {
    Tag tag{node.name(), At(std::max<std::size_t>(OffsetOf(node.name()), 1) - 1)};
    if (depth == kMaxTagDepth) {
      diagnostics_.Error(tag.where, fmt::format("elements are nested more than {} deep", kMaxTagDepth));
      return tag;
    }
    for (const pugi::xml_attribute attribute : node.attributes()) {
      const std::size_t offset = OffsetOf(attribute.value());
      if (offset != 0)
        tag.attributes.emplace_back(attribute.name(),
                                    Located(attribute.value(), text_.substr(offset - 1, 1)));
    }
    for (const pugi::xml_node child : node.children()) {
      if (child.type() == pugi::node_element) {
        tag.children.push_back(Convert(child, depth + 1));
      } else if (tag.text.text.empty()) {
        tag.text = Located(child.value(), child.type() == pugi::node_cdata ? "]]>" : "<");
      } else {
        tag.text.text += child.value();
      }
    }
    return tag;
  }

  const std::string& text_;
  std::string buffer_;
  std::uint32_t file_;
  Diagnostics& diagnostics_;
  std::vector<std::size_t> line_starts_{0};
};

}  // namespace

SourceText Tag::Source(std::string_view attribute) const {
  const auto found = std::ranges::find_if(attributes, [&](const auto& a) { return a.first == attribute; });
  return found == attributes.end() ? SourceText{"", where} : found->second;
}

const Tag* Tag::Child(std::string_view child) const {
  const auto found = std::ranges::find(children, child, &Tag::name);
  return found == children.end() ? nullptr : &*found;
}

const std::vector<Tag>& Tag::Under(std::string_view child) const {
  static const std::vector<Tag> none;
  const Tag* found = Child(child);
  return found == nullptr ? none : found->children;
}

std::optional<Tag> ParseXml(const std::string& text, std::uint32_t file, Diagnostics& diagnostics) {
  return XmlReader(text, file, diagnostics).Read();
}

std::string FromDeclaredEncoding(const std::string& bytes) {
  const std::string declaration = Lowercase(bytes.substr(0, std::min<std::size_t>(bytes.find("?>"), 100)));
  const bool western =
      declaration.find("iso-8859-1") != std::string::npos || declaration.find("1252") != std::string::npos;
  if (!western || DecodeText(bytes).error.empty()) return bytes;
  std::string text;
  for (const char c : bytes) {
    const auto code = static_cast<unsigned char>(c);
    if (code >= 0x80) text += static_cast<char>(0xC0U | code >> 6U);
    text += code >= 0x80 ? static_cast<char>(0x80U | (code & 0x3FU)) : c;
  }
  return text;
}

}  // namespace takt::iec61499
