// The protobuf wire format, without the generated code's allocations for strings and unknown fields.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace takt::wire {

enum class WireType : std::uint8_t { kVarint = 0, kFixed64 = 1, kBytes = 2, kFixed32 = 5 };

constexpr std::uint32_t Tag(std::uint32_t field, WireType type) {
  return field << 3U | static_cast<std::uint32_t>(type);
}

constexpr std::uint64_t ZigZag(std::int64_t value) {
  return static_cast<std::uint64_t>(value) << 1U ^ static_cast<std::uint64_t>(value >> 63U);
}
constexpr std::int64_t UnZigZag(std::uint64_t value) {
  return static_cast<std::int64_t>(value >> 1U ^ (0 - (value & 1U)));
}

inline constexpr std::size_t kLongestVarint = 10;

struct Field {
  std::uint32_t tag = 0;
  std::uint64_t number = 0;  // unless it is of WireType::kBytes
  std::string_view bytes;
};

// Reads any bytes safely. After a fault it is at the end, and not ok().
class Reader {
 public:
  explicit Reader(std::string_view bytes) : at_(bytes.data()), end_(at_ + bytes.size()) {}

  bool ok() const { return ok_; }
  bool empty() const { return at_ == end_; }

  bool Next(Field& field) {
    if (empty()) return false;
    const std::uint64_t tag = Varint();
    field.tag = static_cast<std::uint32_t>(tag);
    if (tag < 8 || tag != field.tag) return Fail();
    switch (static_cast<WireType>(tag & 7U)) {
      case WireType::kVarint:
        field.number = Varint();
        return ok_;
      case WireType::kFixed64:
        field.number = Fixed(8);
        return ok_;
      case WireType::kFixed32:
        field.number = Fixed(4);
        return ok_;
      case WireType::kBytes:
        field.bytes = Take(Varint());
        return ok_;
    }
    return Fail();
  }

  std::uint64_t Varint() {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && at_ != end_; shift += 7) {
      const std::uint64_t byte = static_cast<unsigned char>(*at_++);
      value |= (byte & 0x7FU) << shift;
      if (byte < 0x80) return value;
    }
    Fail();
    return 0;
  }

  std::uint64_t Fixed(std::size_t size) {
    std::uint64_t value = 0;
    if (const std::string_view bytes = Take(size); ok_) std::memcpy(&value, bytes.data(), size);
    return value;
  }

 private:
  std::string_view Take(std::uint64_t size) {
    if (size > static_cast<std::uint64_t>(end_ - at_)) {
      Fail();
      return {};
    }
    at_ += size;
    return {at_ - size, static_cast<std::size_t>(size)};
  }

  bool Fail() {
    at_ = end_;
    return ok_ = false;
  }

  const char* at_;
  const char* end_;
  bool ok_ = true;
};

// Appends to memory that the caller has made large enough.
class Writer {
 public:
  explicit Writer(char* start) : start_(start), at_(start) {}

  std::string_view written() const { return {start_, static_cast<std::size_t>(at_ - start_)}; }

  void Varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7U) *at_++ = static_cast<char>(value | 0x80U);
    *at_++ = static_cast<char>(value);
  }
  void Fixed(std::uint64_t value, std::size_t size) {
    std::memcpy(at_, &value, size);
    at_ += size;
  }
  void Raw(std::string_view bytes) { at_ += bytes.copy(at_, bytes.size()); }

  void Number(std::uint32_t tag, std::uint64_t value) {
    Varint(tag);
    if (const auto type = static_cast<WireType>(tag & 7U); type == WireType::kVarint) {
      Varint(value);
    } else {
      Fixed(value, type == WireType::kFixed64 ? 8 : 4);
    }
  }
  void Signed(std::uint32_t tag, std::int64_t value) { Number(tag, ZigZag(value)); }
  void Bytes(std::uint32_t tag, std::string_view bytes) {
    Varint(tag);
    Varint(bytes.size());
    Raw(bytes);
  }

 private:
  char* start_;
  char* at_;
};

static_assert(std::endian::native == std::endian::little, "fixed-width fields are copied as they are");

}  // namespace takt::wire
