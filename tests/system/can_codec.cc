// The can driver without its socket, for harness/cantools_judge.py. Answers each line of JSON with one:
//   {"device": KEYS}          ->  the errors
//   {"decode": [ID, BYTES]}   ->  the inputs in that frame by name, with null for a failure
//   {"encode": [VALUE...]}    ->  the frames, for a value of each output
#include <iostream>
#include <nlohmann/json.hpp>

#include "core/load_budget.h"
#include "lib/platform/file.h"
#include "node/drivers/can_layout.h"

namespace takt {
namespace {

using nlohmann::json;

class CanCodec final : public LinkNews {
 public:
  json Answer(const json& question) {
    if (question.contains("device")) return Load(question["device"].dump());
    return question.contains("decode") ? Decode(question["decode"]) : Encode(question["encode"]);
  }

  void Reading(Index input, Value value, LinkClock::time_point /*taken*/) override {
    readings_[layout_.channels[input].name] = AsNumber(layout_.channels[input].type, value);
  }
  void Fail(Index channel, const std::string& /*problem*/) override {
    readings_[layout_.channels[channel].name] = nullptr;
  }
  void FailAll(const std::string& /*problem*/) override {}
  void Resend() override {}

 private:
  json Load(const std::string& keys) {
    const LoadBudget budget;
    LoadContext context({.read_file = [](const std::string& path) { return ReadWholeFile(path); }});
    const Item map =
        ParseDocument(keys, context.AddFile("device", keys).value(), context.diagnostics()).value();
    Fields fields(map, "the device", context.diagnostics());
    LinkPace pace;
    layout_ = ReadCanLayout(fields, context, pace);
    return context.diagnostics().Lines();
  }

  json Decode(const json& given) {
    CanFrame frame{.length = given[1].size()};
    std::ranges::copy(given[1].get<std::vector<std::uint8_t>>(), frame.data.begin());
    readings_ = json::object();
    for (Index input = 0; input < layout_.places.size(); ++input) {
      const CanChannel& place = layout_.places[input];
      if (place.id.ToString() == given[0].get<std::string>() && frame.length >= place.length)
        place.Tell(frame, *this, input, {});
    }
    return readings_;
  }

  json Encode(const json& numbers) const {
    std::vector<std::optional<Value>> values;
    for (const json& number : numbers) values.emplace_back(Value::Real(number.get<double>()));
    json frames = json::array();
    for (const SentCanFrame& sent : layout_.sent) {
      const CanFrame frame = layout_.Build(sent, values);
      frames.push_back({{"id", frame.id.ToString()},
                        {"fd", frame.fd},
                        {"data", std::vector(frame.data.begin(), frame.data.begin() + frame.length)}});
    }
    return frames;
  }

  CanLayout layout_;
  json readings_;
};

}  // namespace
}  // namespace takt

int main() try {
  takt::CanCodec codec;
  for (std::string line; std::getline(std::cin, line);)
    std::cout << codec.Answer(nlohmann::json::parse(line)) << std::endl;
} catch (const takt::LimitExceeded& limit) {
  std::cerr << limit.message << '\n';
  return 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
