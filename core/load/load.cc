#include "core/load/load.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "core/blocks/composite.h"
#include "core/blocks/standard_blocks.h"
#include "core/devices/simulated_drivers.h"
#include "core/digest.h"
#include "core/iec61499/block.h"
#include "core/load/read_settings.h"
#include "core/load/sections.h"
#include "core/load_budget.h"

namespace takt {
namespace {

constexpr int kDeepestInclude = 16;

// Reads the block types and plugins that a file brings in. Composite types refer to their files' items.
class Libraries {
 public:
  explicit Libraries(LoadContext& context) : context_(context) {}

  void Read(Fields& file, int depth) {
    for (const Item& item : ReadOneOrMore(file.Optional("plugins"))) {
      if (const auto path = ReadText(&item, context_.diagnostics())) context_.LoadPlugin(*path, item.where);
    }
    for (const Item& item : ReadOneOrMore(file.Optional("include"))) Include(item, depth + 1);
    DeclareBlockTypes(file.Optional("types"), context_);
  }

 private:
  void Include(const Item& item, int depth) {
    Diagnostics& diagnostics = context_.diagnostics();
    const std::optional<std::string> path = ReadText(&item, diagnostics);
    if (!path) return;
    if (depth > kDeepestInclude) {
      diagnostics.Error(item.where, fmt::format("includes nest more than {} deep", kDeepestInclude));
      return;
    }
    const std::size_t known = context_.files().size();
    const std::optional<std::uint32_t> file = context_.ReadFile(*path, item.where);
    if (!file || *file < known) return;
    std::optional<Item> document = ParseDocument(context_.files()[*file].text, *file, diagnostics);
    if (!document) return;
    Fields fields(documents_.emplace_back(std::move(*document)), "an included file", diagnostics);
    fields.Integer("takt", 1, 1);
    Read(fields, depth);
  }

  LoadContext& context_;
  std::deque<Item> documents_;
};

bool ReadFormatVersion(Fields& system) {
  const Item* version = system.Optional("takt");
  if (version == nullptr) {
    system.Error("takt", "a system file starts with `takt: 1`, the version of its format");
  } else if (version->scalar.text != "1") {
    system.Error("takt", fmt::format("this release reads format `takt: 1`, not '{}'", version->scalar.text));
    system.Abandon();
    return false;
  }
  return true;
}

// Hosts of one system may differ in how they reach the bus and the gateway.
std::uint64_t VersionOf(const Item& document, std::span<const SourceFile> files) {
  Digest digest = DigestOf(document, std::array<std::string, 2>{"bus", "gateway"});
  for (const SourceFile& file : files.subspan(1)) {
    std::string text = file.text;
    std::erase(text, '\r');
    digest.Add(text);
  }
  return digest.value();
}

void ReadSystem(const Item& document, Draft& draft) {
  if (!document.is_map()) {
    draft.diagnostics.Error({0, 1, 1}, "this is not a system file, which starts with `takt: 1`");
    return;
  }
  Fields system(document, "the system", draft.diagnostics);
  if (!ReadFormatVersion(system)) return;
  ReadSystemSettings(system, draft.plan);
  Libraries libraries(draft.context);
  libraries.Read(system, 0);
  ReadSignals(system.Optional("signals"), draft);
  ReadNodes(system.Required("nodes"), draft);
  ReadTransactions(system.Optional("transactions"), draft);
  DeclareModes(system.Optional("modes"), draft);
  ReadActors(system.Required("actors"), draft);
  ReadModes(system.Optional("modes"), draft);
  LinkTasks(draft);
  if (draft.diagnostics.ok()) CheckOutputsSentTogether(draft);
  if (draft.diagnostics.ok()) LinkReplicas(draft);
  if (draft.diagnostics.ok()) DeriveTiming(draft);
  ReadSpecification(system.Optional("properties"), system.Optional("verify"), draft);
  draft.plan.version = VersionOf(document, draft.context.files());
}

}  // namespace

Environment PureEnvironment() {
  Environment environment;
  AddStandardBlocks(environment.catalog);
  AddBlockType(environment.catalog, Iec61499Block());
  AddSimulatedDrivers(environment.catalog);
  return environment;
}

LoadResult LoadSystem(const std::string& path, std::string_view bytes, Environment environment) {
  LoadContext context(std::move(environment));
  Draft draft(context);
  try {
    const LoadBudget budget;
    if (const auto file = context.AddFile(path, bytes)) {
      RefuseTooManyActors(context.files()[*file].text);
      const std::optional<Item> document =
          ParseDocument(context.files()[*file].text, *file, draft.diagnostics);
      if (document) ReadSystem(*document, draft);
    }
  } catch (const LimitExceeded& limit) {
    std::vector<std::string> lines;
    if (limit.after_errors) lines = draft.diagnostics.Lines();
    lines.push_back(fmt::format("{}: {}", draft.diagnostics.Place(limit.where), limit.message));
    return {nullptr, lines};
  }
  if (!draft.diagnostics.ok()) return {nullptr, draft.diagnostics.Lines()};
  draft.plan.files = context.files();
  return {std::make_shared<const Plan>(std::move(draft.plan)), {}};
}

}  // namespace takt
