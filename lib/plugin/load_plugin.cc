#include "lib/plugin/load_plugin.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cstddef>
#include <cstring>
#include <filesystem>

#include "lib/plugin/adapters.h"

namespace takt {
namespace {

struct PluginIntake {
  Catalog& catalog;
  std::uint32_t version;
  PluginLinkAdapter adapt_link;
  std::optional<std::string> error{};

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

  static void AddDriver(void* host, const plugin::abi::Driver* given) {
    const PluginIntake& intake = *static_cast<PluginIntake*>(host);
    plugin::abi::Driver driver{};
    std::memcpy(&driver, given,
                intake.version == 1 ? offsetof(plugin::abi::Driver, open_only_safe) : sizeof driver);
    const bool is_link = driver.link.fetch != nullptr;
    if (intake.catalog.drivers.contains(driver.name)) {
      Fail(host, fmt::format("there is already a driver '{}'", driver.name).c_str());
    } else if (is_link && driver.simulated) {
      Fail(host,
           fmt::format(
               "the driver '{}' is a DeviceLink, which runs in real time and cannot be Touches::kNothing",
               driver.name)
               .c_str());
    } else {
      intake.catalog.drivers.emplace(driver.name,
                                     is_link ? intake.adapt_link(driver) : AdaptPluginDriver(driver));
    }
  }
};

}  // namespace

std::optional<std::string> LoadPluginLibrary(const std::string& path, Catalog& catalog,
                                             PluginLinkAdapter adapt_link) {
  // A name without a slash would be looked for among the system's libraries. Lazy binding would take the
  // loader's lock on a real-time thread.
  void* library = dlopen((std::filesystem::path(".") / path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) return fmt::format("cannot load the plugin: {}", dlerror());
  const auto version = reinterpret_cast<std::uint32_t (*)()>(dlsym(library, "takt_plugin_abi_version"));
  const auto fill =
      reinterpret_cast<void (*)(const plugin::abi::Catalog*)>(dlsym(library, "takt_plugin_register"));
  if (version != nullptr && (version() < 1 || version() > plugin::kAbiVersion)) {
    return fmt::format(
        "{} was built for version {} of the plugin interface, and this Takt has version {}: "
        "rebuild it against this Takt's header",
        path, version(), plugin::kAbiVersion);
  }
  if (version == nullptr || fill == nullptr)
    return fmt::format("{} is not a Takt plugin: its source needs TAKT_PLUGIN", path);
  PluginIntake intake{catalog, version(), adapt_link};
  const plugin::abi::Catalog host{&intake, PluginIntake::AddBlock, PluginIntake::AddDriver,
                                  PluginIntake::Fail};
  fill(&host);
  if (intake.error) return fmt::format("plugin {}: {}", path, *intake.error);
  return std::nullopt;
}

}  // namespace takt
