#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>
#include <google/protobuf/stubs/logging.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <random>

#include "tests/fuzz/parts.h"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

namespace takt::fuzz {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

class Mutator {
 public:
  explicit Mutator(unsigned seed) : random_(seed) {}

  void Mutate(std::vector<Part>& parts, const std::function<const Message&(std::size_t)>& kind_of) {
    const std::size_t at = Below(parts.size());
    const std::unique_ptr<Message> message(kind_of(at).New());
    const std::size_t way = Below(24);
    if (way == 0) {
      parts.erase(parts.begin() + static_cast<std::ptrdiff_t>(at));
    } else if (way == 1) {
      parts.insert(parts.begin() + static_cast<std::ptrdiff_t>(Below(parts.size() + 1)), Part(parts[at]));
    } else if (way == 2) {
      parts[at].label = static_cast<std::uint8_t>(Number(parts[at].label));
    } else if (way == 3 || !message->ParseFromString(parts[at].bytes)) {
      parts[at].bytes = Bytes(parts[at].bytes);
    } else {
      Mutate(*message);
      parts[at].bytes = message->SerializeAsString();
    }
  }

 private:
  std::size_t Below(std::size_t count) { return random_() % count; }

  // Near the old one, small, or near a power of two.
  std::uint64_t Number(std::uint64_t old) {
    const std::uint64_t power = std::uint64_t{1} << (Below(2) == 0 ? Below(64) : 60 + Below(4));
    const std::array<std::uint64_t, 8> choices{
        Below(8),         old + Below(3) - 1, old + (Below(41) - 20) * 1'000'000, old ^ power,
        power - Below(2), Below(2) - power,   4'102'444'800'000'000'000,          random_()};
    return choices[Below(choices.size())];
  }

  std::string Bytes(std::string bytes) {
    const std::size_t size = bytes.size();
    bytes.resize(size + 16);
    bytes.resize(LLVMFuzzerMutate(reinterpret_cast<std::uint8_t*>(bytes.data()), size, bytes.size()));
    return bytes;
  }

  // Mostly a field that is there, so that what leads to it stays as it is.
  void Mutate(Message& message) {
    const Reflection& fields = *message.GetReflection();
    const auto count = static_cast<std::size_t>(message.GetDescriptor()->field_count());
    if (count == 0) return;
    std::vector<const FieldDescriptor*> present;
    fields.ListFields(message, &present);
    const FieldDescriptor* field = present.empty() || Below(6) == 0
                                       ? message.GetDescriptor()->field(static_cast<int>(Below(count)))
                                       : present[Below(present.size())];
    if (Below(32) == 0) {
      fields.ClearField(&message, field);
    } else if (field->is_repeated()) {
      MutateList(message, field);
    } else {
      MutateOne(message, field);
    }
  }

  void MutateOne(Message& message, const FieldDescriptor* field) {
    const Reflection& fields = *message.GetReflection();
    switch (field->cpp_type()) {
      case FieldDescriptor::CPPTYPE_MESSAGE:
        return Mutate(*fields.MutableMessage(&message, field));
      case FieldDescriptor::CPPTYPE_STRING:
        return fields.SetString(&message, field, Bytes(fields.GetString(message, field)));
      case FieldDescriptor::CPPTYPE_INT64:
        return fields.SetInt64(&message, field, Changed(fields.GetInt64(message, field)));
      case FieldDescriptor::CPPTYPE_UINT64:
        return fields.SetUInt64(&message, field, Changed(fields.GetUInt64(message, field)));
      case FieldDescriptor::CPPTYPE_UINT32:
        return fields.SetUInt32(&message, field, Changed(fields.GetUInt32(message, field)));
      case FieldDescriptor::CPPTYPE_BOOL:
        return fields.SetBool(&message, field, !fields.GetBool(message, field));
      case FieldDescriptor::CPPTYPE_ENUM:
        return fields.SetEnumValue(&message, field, Changed(fields.GetEnumValue(message, field)));
      default:
        return;
    }
  }

  void MutateList(Message& message, const FieldDescriptor* field) {
    const Reflection& fields = *message.GetReflection();
    const auto size = static_cast<std::size_t>(fields.FieldSize(message, field));
    const bool of_messages = field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE;
    if (size == 0) return of_messages ? Mutate(*fields.AddMessage(&message, field)) : void();
    const auto at = static_cast<int>(Below(size));
    const std::size_t way = Below(16);
    if (way < 2) {
      fields.SwapElements(&message, field, at, static_cast<int>(way == 0 ? size - 1 : Below(size)));
      if (way == 0) fields.RemoveLast(&message, field);
    } else if (of_messages) {
      Message& element = *fields.MutableRepeatedMessage(&message, field, at);
      if (way == 2) fields.AddMessage(&message, field)->CopyFrom(element);
      Mutate(element);
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_INT64) {
      fields.SetRepeatedInt64(&message, field, at, Changed(fields.GetRepeatedInt64(message, field, at)));
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_UINT32) {
      fields.SetRepeatedUInt32(&message, field, at, Changed(fields.GetRepeatedUInt32(message, field, at)));
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      const auto bits = std::bit_cast<std::uint64_t>(fields.GetRepeatedDouble(message, field, at));
      fields.SetRepeatedDouble(&message, field, at, std::bit_cast<double>(Number(bits)));
    }
  }

  template <typename Integer>
  Integer Changed(Integer old) {
    return static_cast<Integer>(Number(static_cast<std::uint64_t>(old)));
  }

  std::mt19937_64 random_;
};

}  // namespace

std::size_t MutateParts(std::uint8_t* data, std::size_t size, std::size_t most, unsigned seed,
                        const std::function<const Message&(std::size_t)>& kind_of) {
  const google::protobuf::LogSilencer quiet;  // about strings that are not UTF-8
  std::vector<Part> parts = SplitParts({reinterpret_cast<const char*>(data), size});
  if (parts.empty()) return LLVMFuzzerMutate(data, size, most);
  Mutator(seed).Mutate(parts, kind_of);
  const std::string input = JoinParts(parts).substr(0, most);
  std::ranges::copy(input, data);
  return input.size();
}

}  // namespace takt::fuzz
