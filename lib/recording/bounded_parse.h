#pragma once

#include <string>

namespace google::protobuf {
class Message;
}

namespace takt {

// As ParseFromString, but false for a message of more than two million parts. Two bytes can stand for a part
// that takes a hundred in memory, and zlib packs those a thousand to one.
bool ParseBounded(const std::string& bytes, google::protobuf::Message& message);

}  // namespace takt
