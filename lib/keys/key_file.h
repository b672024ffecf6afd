// Files that only their owner may touch. Failures throw, with the path, the cause and the remedy.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace takt {

enum class Secrecy : std::uint8_t { kPublic, kSecret };

// Refuses a file that any user could change, and a secret one that any user could read.
std::string ReadKeyFile(const std::string& path, Secrecy secrecy);

// Neither takes the place of anything that exists.
void CreateKeyFolder(const std::string& path);
void CreateKeyFile(const std::string& path, std::string_view text);

// At one stroke, and with the owner and mode that the file had.
void ReplaceKeyFile(const std::string& path, std::string_view text);

}  // namespace takt
