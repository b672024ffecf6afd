#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <iostream>

#include "cli/command.h"
#include "core/iec61499/application.h"
#include "core/iec61499/project.h"
#include "core/iec61499/standalone_run.h"
#include "core/iec61499/standard_types.h"
#include "core/load/load.h"
#include "core/text.h"
#include "lib/platform/file.h"

namespace takt::cli {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> TypeFilesUnder(const fs::path& folder) {
  constexpr std::size_t kMostEntries = 500'000;
  std::vector<std::string> paths;
  std::error_code error;
  std::size_t seen = 0;
  for (fs::recursive_directory_iterator entry(folder, fs::directory_options::skip_permission_denied, error),
       end;
       !error && entry != end; entry.increment(error)) {
    if (++seen > kMostEntries)
      throw std::runtime_error(fmt::format("{} holds too many files to search for types", folder.string()));
    const std::string name = entry->path().filename().string();
    if (name.starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (iec61499::Library::IsTypeFile(name)) {
      paths.push_back(entry->path().lexically_normal().string());
    }
  }
  if (error)
    throw std::runtime_error(fmt::format("cannot search {} for types: {}", folder.string(), error.message()));
  std::ranges::sort(paths);
  return paths;
}

// The folder of the 4diac project that `file` is in.
std::optional<fs::path> ProjectFolderOf(const fs::path& file, bool system) {
  const fs::path folder = file.has_parent_path() ? file.parent_path() : ".";
  std::error_code ignored;
  for (fs::path up = folder; !system && fs::exists(up, ignored); up = (up / "..").lexically_normal()) {
    if (fs::exists(up / ".project", ignored)) return up;
    if (fs::equivalent(up, up / "..", ignored)) break;
  }
  return system ? std::optional(folder) : std::nullopt;
}

// Splits at the commas that are outside brackets and quotes.
std::vector<std::string> CommaSeparated(const std::vector<std::string>& lists) {
  std::vector<std::string> entries;
  for (const std::string& list : lists) {
    entries.emplace_back();
    int depth = 0;
    char quote = 0;
    for (const char c : list) {
      if (c == quote || (quote == 0 && (c == '\'' || c == '"'))) quote = quote == 0 ? c : char{};
      if (quote == 0)
        depth += static_cast<int>(c == '[' || c == '(') - static_cast<int>(c == ']' || c == ')');
      if (c == ',' && depth == 0 && quote == 0) {
        entries.emplace_back();
      } else if (c != ' ' || !entries.back().empty()) {
        entries.back() += c;
      }
    }
  }
  return entries;
}

class Importer {
 public:
  explicit Importer(const Invocation& call)
      : call_(call),
        path_(call.Text("FILE").value_or("")),
        context_(call.environment()),
        library_(context_) {}

  int Run() {
    const bool system = Lowercase(path_).ends_with(".sys");
    const bool fires = call_.Has("--fire") || call_.Has("--with") || call_.Has("--values");
    for (const char* option : {"-o", "--period", "--app"}) {
      if (call_.Has(option) && (!system || (fires && option != std::string_view("--app")))) {
        throw std::runtime_error(fmt::format("{} is for turning a .sys file into a system file", option));
      }
    }
    const Parsed<std::string> bytes = context_.ReadBytes(path_);
    if (const auto standard = bytes.value ? nullptr : iec61499::StandardType(path_))
      return Try({{{path_, {0, 1, 1}, path_, {}, standard}}});
    if (!bytes.value) throw std::runtime_error(fmt::format("cannot read {}: {}", path_, bytes.error));
    for (const std::string& folder : call_.Texts("--types")) library_.AddFiles(TypeFilesUnder(folder));
    if (const std::optional<fs::path> folder = ProjectFolderOf(path_, system))
      library_.AddFiles(TypeFilesUnder(*folder));
    if (!system) return TryType();
    const std::optional<iec61499::Tag> root = library_.ReadXml(path_, {});
    if (!root) throw Errors();
    iec61499::Project project = ReadProject(*root, call_.Text("--app").value_or(""), library_);
    if (!fires) return Convert(project);
    for (std::size_t i = 0; i < project.short_names.size(); ++i)
      project.network.instances[i].name = project.short_names[i];
    return Try(std::move(project.network));
  }

 private:
  FileErrors Errors() { return FileErrors(Join(context_.diagnostics().Lines(), "\n")); }

  int TryType() {
    const std::shared_ptr<const iec61499::FbType> type = library_.Load(path_, {});
    if (!type && context_.diagnostics().ok())
      throw std::runtime_error(fmt::format("{} is not the type of a function block", path_));
    if (!type) throw Errors();
    return Try({{{type->name, type->standard ? Location{0, 1, 1} : type->where, type->name, {}, type}}});
  }

  int Try(iec61499::FlatNetwork network) {
    const iec61499::StandaloneRun standalone{CommaSeparated(call_.Texts("--fire")),
                                             CommaSeparated(call_.Texts("--with")), call_.Has("--values")};
    const Fault fault = RunStandalone(std::move(network), standalone, library_,
                                      [](const std::string& line) { std::cout << line << '\n'; });
    if (!context_.diagnostics().ok()) throw Errors();
    if (standalone.steps.empty() && !standalone.final_values)
      std::cout << path_ << " loads; --fire runs it\n";
    if (!fault) return kExitGood;
    std::cerr << fmt::format("{}: miss: {}\n",
                             fault.where.line == 0 ? path_ : context_.diagnostics().Place(fault.where),
                             Describe(fault.kind));
    return kExitBadVerdict;
  }

  int Convert(const iec61499::Project& project) {
    std::vector<Value> memory;
    const std::optional<iec61499::Application> whole = Compile(project.network, {}, library_, memory);
    if (!whole || !context_.diagnostics().ok()) throw Errors();
    const std::optional<std::string> output = call_.Text("-o");
    const fs::path target = output.value_or("system.yaml");
    iec61499::SystemOptions options{
        fs::path(path_).filename().string(), {}, call_.PositiveDuration("--period")};
    for (const std::string& file : library_.UsedFiles()) {
      options.types.push_back(fs::absolute(file)
                                  .lexically_normal()
                                  .lexically_proximate(fs::absolute(target).lexically_normal().parent_path())
                                  .string());
    }
    const std::string text = WriteSystem(project, *whole, memory, options, context_.diagnostics());
    if (!context_.diagnostics().ok()) throw Errors();
    for (const std::string& note : project.notes) std::cerr << path_ << ": note: " << note << '\n';
    output ? Save(*output, text) : void(std::cout << text);
    // What the importer cannot foresee, such as a signal too large for a frame, shows here.
    const LoadResult loaded = LoadSystem(target.string(), text, call_.environment());
    if (!loaded.plan) throw FileErrors(Join(loaded.errors, "\n"));
    return kExitGood;
  }

  void Save(const std::string& output, const std::string& text) {
    std::error_code ignored;
    for (const SourceFile& file : context_.files()) {
      if (fs::equivalent(output, file.path, ignored))
        throw std::runtime_error(fmt::format("{} is one of the files being imported", output));
    }
    OutputFile file(output);
    file.stream() << text;
    file.Close();
  }

  const Invocation& call_;
  std::string path_;
  LoadContext context_;
  iec61499::Library library_;
};

Command ImportCommand() {
  return {
      .name = "import",
      .summary = "Turn an IEC 61499 project into a system file, or try a function block",
      .arguments = {{.name = "FILE",
                     .help = "a project (.sys), a type (.fbt), or a standard block's name",
                     .required = true},
                    {.name = "--types",
                     .value = "DIR",
                     .help = "a folder to search for types, before the project's own",
                     .repeats = true},
                    {"-o", "FILE", "where to write the system file; the default is standard output"},
                    {"--app", "NAME", "take only this application, or APPLICATION.SUBAPPLICATION"},
                    {"--period", "DURATION",
                     "of the actors; the default is 10ms, or less to divide every timer's DT"},
                    {.name = "--fire",
                     .value = "STEPS",
                     .help = "run instead: event inputs, NAME=VALUE and times to wait, with commas between",
                     .repeats = true},
                    {.name = "--with",
                     .value = "NAME=VALUE",
                     .help = "set a data input before the run",
                     .repeats = true},
                    {"--values", "", "print every data output after the run"}},
      .run = [](const Invocation& call) { return Importer(call).Run(); },
      .examples =
          "takt import plant.sys -o system.yaml\ntakt import Counter.fbt --fire REQ,REQ --with STEP=5\n"
          "takt import E_DELAY --with DT=T#20ms --fire START,1s",
  };
}

const Registration kImportRegistration(ImportCommand);

}  // namespace
}  // namespace takt::cli
