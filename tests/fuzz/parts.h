// Inputs that are a run of protobuf messages. Mutating their bytes mostly breaks their syntax, which is
// refused at the door; mutating their fields gets to the code behind it.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace google::protobuf {
class Message;
}

namespace takt::fuzz {

// In an input: the label, the length in two bytes, and the bytes.
struct Part {
  std::uint8_t label = 0;
  std::string bytes;
};

// Any input is a run of parts; the last may be cut short.
std::vector<Part> SplitParts(std::string_view input);
std::string JoinParts(std::span<const Part> parts);

// For LLVMFuzzerCustomMutator. `kind_of` gives the type of the message in a part, by the part's place.
std::size_t MutateParts(std::uint8_t* data, std::size_t size, std::size_t most, unsigned seed,
                        const std::function<const google::protobuf::Message&(std::size_t)>& kind_of);

}  // namespace takt::fuzz
