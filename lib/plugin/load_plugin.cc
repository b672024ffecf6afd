#include "lib/plugin/load_plugin.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>

#include "lib/plugin/adapters.h"

namespace takt {
namespace {

struct PluginIntake {
  Catalog& catalog;
  std::optional<std::string> error;

  static void Fail(void* host, const char* message) {
    std::optional<std::string>& error = static_cast<PluginIntake*>(host)->error;
    if (!error) error = message;
  }

  static void AddBlock(void* host, const plugin::abi::Block* block) {
    Catalog& catalog = static_cast<PluginIntake*>(host)->catalog;
    Parsed<BlockType> type = AdaptPluginBlock(*block);
    if (catalog.blocks.contains(block->name)) {
      Fail(host, fmt::format("there is already a block type '{}'", block->name).c_str());
    } else if (!type.value) {
      Fail(host, type.error.c_str());
    } else {
      AddBlockType(catalog, std::move(*type.value));
    }
  }

  static void AddDriver(void* host, const plugin::abi::Driver* driver) {
    if (!static_cast<PluginIntake*>(host)
             ->catalog.drivers.emplace(driver->name, AdaptPluginDriver(*driver))
             .second) {
      Fail(host, fmt::format("there is already a driver '{}'", driver->name).c_str());
    }
  }
};

}  // namespace

std::optional<std::string> LoadPluginLibrary(const std::string& path, Catalog& catalog) {
  // A name without a slash would be looked for among the system's libraries. Lazy binding would take the
  // loader's lock on a real-time thread.
  void* library = dlopen((std::filesystem::path(".") / path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) return fmt::format("cannot load the plugin: {}", dlerror());
  const auto version = reinterpret_cast<std::uint32_t (*)()>(dlsym(library, "takt_plugin_abi_version"));
  const auto fill =
      reinterpret_cast<void (*)(const plugin::abi::Catalog*)>(dlsym(library, "takt_plugin_register"));
  if (version != nullptr && version() != plugin::kAbiVersion) {
    return fmt::format(
        "{} was built for version {} of the plugin interface, and this Takt has version {}: "
        "rebuild it against this Takt's header",
        path, version(), plugin::kAbiVersion);
  }
  if (version == nullptr || fill == nullptr)
    return fmt::format("{} is not a Takt plugin: its source needs TAKT_PLUGIN", path);
  PluginIntake intake{catalog};
  const plugin::abi::Catalog host{&intake, PluginIntake::AddBlock, PluginIntake::AddDriver,
                                  PluginIntake::Fail};
  fill(&host);
  if (intake.error) return fmt::format("plugin {}: {}", path, *intake.error);
  return std::nullopt;
}

}  // namespace takt
