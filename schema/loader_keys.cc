// For generate.py. Prints as JSON the block types and drivers or, given a file, the keys that the loader asks
// for in each of its maps. Errors in the file do not matter.
#include <iostream>
#include <nlohmann/json.hpp>

#include "cli/environment.h"
#include "core/blocks/block.h"
#include "core/document/key_observer.h"
#include "core/load/load.h"
#include "lib/platform/file.h"

namespace takt {
namespace {

using nlohmann::json;

class KeyCollector final : public KeyObserver {
 public:
  void Asked(const Item& map, const AskedKey& asked) override {
    asked_[{map.where, map.key}].push_back(
        {{"key", asked.key},
         {"form", asked.form},
         {"choices", std::vector(asked.choices.begin(), asked.choices.end())},
         {"min", asked.min},
         {"max", asked.max}});
  }

  json Annotated(const Item& item) {
    json children = json::array();
    for (const Item& child : item.children) children.push_back(Annotated(child));
    return {{"key", item.key},
            {"text", item.scalar.text},
            {"list", item.is_list()},
            {"asked", asked_[{item.where, item.key}]},
            {"children", children}};
  }

 private:
  std::map<std::pair<Location, std::string>, std::vector<json>> asked_;
};

json KeysAskedIn(const std::string& path) {
  const std::string text = ReadWholeFile(path).value.value();
  KeyCollector collector;
  ObserveKeys(&collector);
  LoadSystem(path, text, cli::HostEnvironment());
  ObserveKeys(nullptr);
  Diagnostics diagnostics;
  return collector.Annotated(ParseDocument(text, diagnostics.AddFile(path), diagnostics).value());
}

json DescribedKeys(const BlockType& type) {
  json described{{"summary", type.summary},
                 {"example", type.example},
                 {"inputs", json::object()},
                 {"keys", json::object()}};
  for (const PortInfo& input : type.inputs) described["inputs"][input.name] = input.help;
  for (const ParameterInfo& info : type.parameters) {
    described["keys"][info.name] = {
        {"form", TypeName(info.type)}, {"help", info.help}, {"default", info.fallback}};
  }
  for (const SettingInfo& info : type.settings) {
    described["keys"][info.name] = {{"form", info.form}, {"help", info.help}, {"default", info.fallback}};
  }
  return described;
}

json DescribedCatalog() {
  const Catalog catalog = cli::HostEnvironment().catalog;
  json described;
  for (const auto& [name, type] : catalog.blocks) described["blocks"][name] = DescribedKeys(*type);
  for (const auto& driver : catalog.drivers) described["drivers"].push_back(driver.first);
  return described;
}

}  // namespace
}  // namespace takt

int main(int argc, char** argv) try {
  std::cout << (argc > 1 ? takt::KeysAskedIn(argv[1]) : takt::DescribedCatalog()) << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << "loader_keys: " << error.what() << '\n';
  return 1;
}
