#include "lib/recording/bounded_parse.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include "core/wire/proto_wire.h"

namespace takt {
namespace {

// Numbers in the fields that the type has cost nothing more than their message, unless they are repeated. No
// type of a recording contains itself, so this ends.
bool TakeParts(std::string_view bytes, const google::protobuf::Descriptor& type, std::int64_t& left) {
  wire::Reader reader(bytes);
  for (wire::Field field; left >= 0 && reader.Next(field);) {
    const auto* known = type.FindFieldByNumber(static_cast<int>(field.tag >> 3U));
    const bool delimited = static_cast<wire::WireType>(field.tag & 7U) == wire::WireType::kBytes;
    const bool plain = known != nullptr && !known->is_repeated() && known->message_type() == nullptr &&
                       known->cpp_type() != google::protobuf::FieldDescriptor::CPPTYPE_STRING;
    if (delimited || !plain) --left;
    if (known == nullptr || !delimited) continue;
    if (known->is_packable()) left -= std::ssize(field.bytes) / 8;
    if (known->message_type() != nullptr && !TakeParts(field.bytes, *known->message_type(), left))
      return false;
  }
  return reader.ok() && left >= 0;
}

}  // namespace

bool ParseBounded(const std::string& bytes, google::protobuf::Message& message) {
  constexpr std::int64_t kMostParts = 2'000'000;
  std::int64_t left = kMostParts;
  const bool bounded = std::ssize(bytes) <= kMostParts || TakeParts(bytes, *message.GetDescriptor(), left);
  return bounded && message.ParseFromString(bytes);
}

}  // namespace takt
