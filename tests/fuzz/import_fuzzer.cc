// Feeds the IEC 61499 importer, and with it the Structured Text compiler and evaluator. An input is one or
// more files with a form feed between them. The first is the project or the type; a type's Name gives its
// file's.
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <sstream>

#include "core/iec61499/application.h"
#include "core/iec61499/project.h"

namespace takt::iec61499 {
namespace {

Environment FuzzedFiles(const std::string& input) {
  std::map<std::string, std::string> files;
  std::istringstream stream(input);
  for (std::string text; std::getline(stream, text, '\f');) {
    files.emplace("main.fbt", text);
    const std::size_t name = std::min(text.find("Name=\""), text.size()) + 6;
    if (name > text.size()) continue;
    const std::string stem = text.substr(name, text.find('"', name) - name);
    const std::map<std::string, std::string> extensions{
        {"<FBType", ".fbt"}, {"<AdapterType", ".adp"}, {"<SubAppType", ".sub"}, {"<DataType", ".dtp"}};
    for (const auto& [tag, extension] : extensions) {
      if (text.find(tag) != std::string::npos) files.emplace(stem + extension, text);
    }
  }
  return {.read_file = [files](const std::string& path) -> Parsed<std::string> {
    const auto found = files.find(path);
    return found == files.end() ? Parsed<std::string>{} : Parsed<std::string>{found->second};
  }};
}

// Gives the network an input for each event input of its first blocks.
std::vector<Port> ConnectEvents(FlatNetwork& network) {
  std::vector<Port> inputs;
  for (Index i = 0; i < network.instances.size() && inputs.size() < 32; ++i) {
    const std::vector<Port>& ports = network.instances[i].type->interface.inputs;
    for (Index port = 0; port < ports.size(); ++port) {
      if (!ports[port].event || ports[port].hidden) continue;
      network.wires.push_back({{kNoIndex, static_cast<Index>(inputs.size())}, {i, port}});
      inputs.push_back({.event = true});
    }
  }
  return inputs;
}

void Import(const std::string& input) {
  LoadContext context(FuzzedFiles(input));
  Library library(context);
  const std::optional<Tag> root = library.ReadXml("main.fbt", {});
  if (!root) return;
  Project project;
  if (root->name == "System") {
    project = ReadProject(*root, "", library);
  } else if (const std::shared_ptr<const FbType> type = library.Load("main.fbt", {})) {
    project.network.instances.push_back({.name = "fb", .type = type});
  }
  FlatNetwork network = project.network;
  const std::vector<Port> inputs = ConnectEvents(network);
  std::vector<Value> memory;
  const std::optional<Application> application = Compile(network, inputs, library, memory);
  if (!application && context.diagnostics().ok()) std::abort();  // a refusal without a reason
  if (!application || !context.diagnostics().ok()) return;
  if (root->name == "System") WriteSystem(project, *application, memory, {}, context.diagnostics());
  const Duration period = std::chrono::milliseconds(100);
  Instant now;
  for (const Application::Inlet& inlet : application->inlets) {
    ++memory[inlet.count].bits;
    if (application->Run(memory, now += period, period)) return;
  }
}

}  // namespace
}  // namespace takt::iec61499

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  takt::iec61499::Import(std::string(data, data + size));
  return 0;
}
