#include "core/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <numeric>

#include <iconv.h>

#include "core/load_budget.h"

namespace takt {
namespace {

// Edits that turn one name into the other; swapping two neighbours is one.
std::size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> before(b.size() + 1);
  std::vector<std::size_t> above(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], before[j - 2] + 1);
      }
    }
  }
  return row.back();
}

// Without a mark, the zero bytes of a first ASCII character tell the encoding, as in YAML 1.2 section 5.2.
const char* DetectEncoding(std::string_view bytes) {
  using std::string_view_literals::operator""sv;
  const auto zero = [bytes](std::size_t i) { return i < bytes.size() && bytes[i] == 0; };
  if (zero(0) && zero(1)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe\0\0"sv) || (zero(1) && zero(2) && zero(3))) return "UTF-32LE";
  if (bytes.starts_with("\xfe\xff") || zero(0)) return "UTF-16BE";
  if (bytes.starts_with("\xff\xfe") || zero(1)) return "UTF-16LE";
  return "UTF-8";
}

std::string NormaliseLineEnds(std::string text) {
  std::size_t start = 0;
  while (text.compare(start, 3, "\ufeff") == 0) start += 3;
  text.erase(0, start);
  std::size_t kept = std::min(text.find('\r'), text.size());
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (text[i] == '\r' && i + 1 < text.size() && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
  return text;
}

}  // namespace

std::string Lowercase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

std::string Join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string result;
  for (const std::string& part : parts) {
    if (&part != parts.data()) result += separator;
    result += part;
  }
  return result;
}

std::string Suggest(std::string_view name, const std::vector<std::string>& known) {
  if (known.empty()) return {};
  LoadBudget::NoteListed(known.size());
  const std::string wanted = Lowercase(name.substr(0, 128));
  const std::string* nearest = nullptr;
  std::size_t least = ~std::size_t{0};
  for (const std::string& candidate : known) {
    if (!LoadBudget::AllowsComparing((wanted.size() + 8) * (candidate.size() + 8))) return {};
    const std::size_t distance = EditDistance(wanted, Lowercase(candidate));
    if (distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  if (least <= (wanted.size() + 2) / 3 || known.size() > 24)
    return fmt::format("; did you mean '{}'?", *nearest);
  return fmt::format("; expected {}{}", known.size() > 1 ? "one of " : "", Join(known, ", "));
}

DecodedText DecodeText(std::string_view bytes) {
  const char* encoding = DetectEncoding(bytes);
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    return {{}, fmt::format("this system cannot read {}; save the file as UTF-8", encoding)};
  }
  // Two bytes of UTF-16 can become three.
  std::string output(bytes.size() + (std::string_view(encoding) == "UTF-8" ? 0 : bytes.size() / 2), '\0');
  char* from = const_cast<char*>(bytes.data());  // iconv only reads it
  char* to = output.data();
  std::size_t unread = bytes.size();
  std::size_t room = output.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  output.resize(output.size() - room);
  std::string text = NormaliseLineEnds(std::move(output));
  if (const std::size_t nul = text.find('\0'); nul != std::string::npos) {
    return {text.substr(0, nul), "a NUL byte: this is not a text file"};
  }
  if (unread != 0) {
    return {text, fmt::format("byte 0x{:02X} is not valid {}; save the file as UTF-8",
                              static_cast<unsigned char>(*from), encoding)};
  }
  return {std::move(text), {}};
}

}  // namespace takt
