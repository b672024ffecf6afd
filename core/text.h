#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace takt {

std::string Lowercase(std::string_view text);  // ASCII letters only

std::string Join(const std::vector<std::string>& parts, std::string_view separator);

// The end of an error about an unknown `name`: "; did you mean 'period'?" when one of `known` is near,
// otherwise a short list of them; empty when there are none.
std::string Suggest(std::string_view name, const std::vector<std::string>& known);

struct DecodedText {
  std::string text;  // up to the error, if there is one
  std::string error;
};

// A file's bytes as UTF-8 with \n line ends. Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order
// mark.
DecodedText DecodeText(std::string_view bytes);

}  // namespace takt
