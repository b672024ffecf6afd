#include <fmt/core.h>

#include "cli/command.h"
#include "core/blocks/reference.h"
#include "core/text.h"

namespace takt::cli {
namespace {

int ShowBlockTypes(const Invocation& invocation) {
  Catalog catalog = invocation.environment().catalog;
  for (const std::string& path : invocation.Texts("--plugin")) {
    if (const std::optional<std::string> error = invocation.environment().load_plugin(path, catalog))
      throw std::runtime_error(*error);
  }
  const std::optional<std::string> name = invocation.Text("TYPE");
  if (name && !catalog.blocks.contains(*name)) {
    std::vector<std::string> known;
    for (const auto& entry : catalog.blocks) known.push_back(entry.first);
    throw std::runtime_error(fmt::format("unknown block type '{}'{}", *name, Suggest(*name, known)));
  }
  if (invocation.Has("--markdown")) {
    std::erase_if(catalog.blocks, [&](const auto& entry) { return name && entry.first != *name; });
    fmt::print("{}", BlockReference(catalog));
  } else {
    fmt::print("{}", name ? DescribeBlockType(*catalog.blocks[*name]) : ListBlockTypes(catalog));
  }
  return kExitGood;
}

const Registration kBlocksCommand([] {
  return Command{
      .name = "blocks",
      .summary = "List the block types, or show one's ports, parameters and equations",
      .arguments =
          {{.name = "TYPE", .help = "The block type to show"},
           {.name = "--plugin", .value = "LIBRARY", .help = "Include this plugin's blocks", .repeats = true},
           {.name = "--markdown", .help = "Print the full reference in Markdown"}},
      .run = ShowBlockTypes,
      .examples = "Example:\n  takt blocks pid",
  };
});

}  // namespace
}  // namespace takt::cli
