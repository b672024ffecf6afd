#include "core/iec61499/block.h"

#include <fmt/core.h>

#include <utility>

#include "core/document/frame_reader.h"
#include "core/iec61499/application.h"

namespace takt::iec61499 {
namespace {

class ApplicationBlock final : public Block {
 public:
  explicit ApplicationBlock(Application application) : application_(std::move(application)) {}

  Fault Run(Memory memory) const noexcept override {
    return application_.Run(memory, Now(memory), Dt(memory));
  }
  std::optional<std::uint64_t> MaxSteps() const override { return std::nullopt; }

 private:
  Application application_;
};

class ApplicationReader {
 public:
  explicit ApplicationReader(BlockSetup& setup)
      : setup_(setup),
        fields_(setup.fields()),
        diagnostics_(fields_.diagnostics()),
        library_(setup.context()) {}

  std::unique_ptr<Block> Read() {
    const std::size_t errors = diagnostics_.count();
    ReadPlaces();
    ReadInputs();
    const std::int64_t budget = fields_.Integer("max_steps", 1, 1'000'000'000).value_or(st::kDefaultBudget);
    single_ = fields_.Optional("network") == nullptr;
    single_ ? ReadSingle() : ReadNetworkKeys();
    const FlatNetwork flat = Flatten(network_, interface_, library_);
    std::optional<Application> application =
        Compile(flat, interface_.inputs, library_, setup_.layout().initial);
    if (!application || diagnostics_.count() != errors) return nullptr;
    application->budget = budget;
    application->elements.front().where = fields_.where();
    Bind(*application);
    return std::make_unique<ApplicationBlock>(std::move(*application));
  }

 private:
  void ReadPlaces() {
    for (const Item& item : ReadOneOrMore(fields_.Optional("types"))) {
      const std::optional<std::string> text = ReadText(&item, diagnostics_);
      if (!text) continue;
      const std::string path = setup_.context().ResolvePath(*text, item.where);
      if (!Library::IsTypeFile(path)) {
        library_.AddFolder(path);
      } else if (library_.ReadXml(path, item.where)) {
        library_.AddFiles({path});
      }
    }
  }

  void ReadInputs() {
    FrameReader reader(setup_.layout().initial, diagnostics_);
    for (const Item& entry : ReadMap(fields_.Optional("inputs"), diagnostics_)) {
      CheckIdentifier(entry.key, entry.key_where, diagnostics_);
      Port port{
          .name = entry.key, .where = entry.key_where, .event = st::SameName(entry.scalar.text, "event")};
      const std::optional<st::Declared> declared = port.event ? std::nullopt : reader.ReadDeclared(entry);
      port.type = declared ? declared->type : port.type;
      port.initial = declared ? declared->initial : port.type.Initial();
      if (!CarrierOf(port.type)) {
        diagnostics_.Error(entry.where,
                           fmt::format("'{}' is {}, which cannot be wired: give a constant under `with`",
                                       entry.key, port.type.Name()));
      }
      interface_.inputs.push_back(std::move(port));
    }
  }

  // The name of a type, or the path of its file.
  Instance ReadInstance(const std::string& name, Location where, const Item* type, const Item* with) {
    Instance instance{name, where, ReadText(type, diagnostics_).value_or("")};
    for (const Item& entry : ReadMap(with, diagnostics_))
      instance.parameters.push_back({entry.key, AsStructuredText(entry)});
    if (instance.type_name.empty()) return instance;
    instance.type =
        Library::IsTypeFile(instance.type_name)
            ? library_.Load(setup_.context().ResolvePath(instance.type_name, type->where), type->where)
            : library_.Find(instance.type_name, ".fbt", type->where);
    return instance;
  }

  // Each input of the type that `in` names becomes an input of a network around it.
  void ReadSingle() {
    fields_.Refuse("connections", "it is for a `network`");
    Instance instance = ReadInstance("fb", fields_.where(), fields_.Required("fb"), fields_.Optional("with"));
    if (!instance.type) return;
    const Item* wired = fields_.item().Find("in");
    const std::vector<Port>& ports = instance.type->interface.inputs;
    for (const Port& declared : interface_.inputs) {
      if (const std::optional<Index> port = FindPort(ports, declared.name);
          port && !ports[*port].generic.empty())
        continue;
      diagnostics_.Error(declared.where,
                         fmt::format("'{}' has no generic input '{}': only those need a type here",
                                     instance.type->name, declared.name));
    }
    for (Port port : ports) {
      const bool given = std::ranges::any_of(
          instance.parameters, [&](const Parameter& p) { return st::SameName(p.name, port.name); });
      const bool connected = wired != nullptr && wired->Find(port.name) != nullptr;
      const bool typed = FindPort(interface_.inputs, port.name).has_value();
      if (connected && given)
        fields_.Error("in", fmt::format("'{}' is under both `with` and `in`", port.name));
      if (connected && !typed && !port.generic.empty()) {
        fields_.Error("in", fmt::format("'{0}' is {1}: give its type, as in `inputs: {{{0}: lreal}}`",
                                        port.name, port.generic));
      }
      if (port.hidden || given || (!typed && (!port.generic.empty() || !CarrierOf(port.type)))) continue;
      network_.connections.push_back({port.name, "fb." + port.name, fields_.where()});
      port.with.clear();
      if (!typed) interface_.inputs.push_back(std::move(port));
    }
    network_.instances.push_back(std::move(instance));
  }

  void ReadNetworkKeys() {
    for (const char* key : {"fb", "with"}) fields_.Refuse(key, "the block has a `network`");
    bool complete = true;
    for (const Item& entry : ReadMap(fields_.Optional("network"), diagnostics_)) {
      if (entry.is_scalar()) {
        network_.instances.push_back(ReadInstance(entry.key, entry.key_where, &entry, nullptr));
      } else {
        Fields fields(entry, fmt::format("function block '{}'", entry.key), diagnostics_);
        network_.instances.push_back(
            ReadInstance(entry.key, entry.key_where, fields.Required("fb"), fields.Optional("with")));
      }
      complete = complete && network_.instances.back().type;
    }
    for (const Item& item : ReadList(fields_.Optional("connections"), diagnostics_)) ReadConnection(item);
    if (!complete) network_ = {};
  }

  void ReadConnection(const Item& item) {
    std::optional<std::string> text = ReadText(&item, diagnostics_);
    if (!text) return;
    std::erase(*text, ' ');
    const std::size_t arrow = text->find("->");
    if (arrow == std::string::npos)
      return diagnostics_.Error(item.where, "a connection is written SOURCE.OUTPUT -> DESTINATION.INPUT");
    network_.connections.push_back({text->substr(0, arrow), text->substr(arrow + 2), item.where});
  }

  void Bind(const Application& application) {
    for (const Application::Inlet& inlet : application.inlets) {
      setup_.BindInput(inlet.name, inlet.type ? CarrierOf(*inlet.type).value_or(Type::kLint) : Type::kBool,
                       inlet.value, false);
      if (inlet.type) continue;
      setup_.BindInput(inlet.name + ".count", Type::kLint, inlet.count, false);
      setup_.BindInput(inlet.name + ".birth", Type::kTime, inlet.birth, false);
      setup_.BindInput(inlet.name + ".updated", Type::kTime, inlet.updated, false);
    }
    setup_.BindOutput("lost_events", Type::kLint, application.lost);
    for (const Application::Outlet& outlet : application.outlets) {
      const std::string name = single_ ? outlet.name : outlet.block + "." + outlet.name;
      if (const std::optional<Type> carrier = outlet.type ? CarrierOf(*outlet.type) : Type::kBool)
        setup_.BindOutput(name, *carrier, outlet.value);
      if (outlet.type) continue;
      setup_.BindOutput(name + ".count", Type::kLint, outlet.count);
      setup_.BindOutput(name + ".birth", Type::kTime, outlet.birth);
      setup_.BindOutput(name + ".updated", Type::kTime, outlet.updated);
    }
    if (application.alarm != kNoIndex) setup_.layout().alarms.push_back(application.alarm);
  }

  BlockSetup& setup_;
  Fields& fields_;
  Diagnostics& diagnostics_;
  Library library_;
  Interface interface_;
  FbNetwork network_;
  bool single_ = true;
};

}  // namespace
}  // namespace takt::iec61499

namespace takt {

BlockType Iec61499Block() {
  return {
      .name = "iec61499",
      .group = "Programming",
      .summary = "An IEC 61499 function block, or a network of them.",
      .settings = {{"fb", "text", "a `.fbt` file, or the name of a type", kOptional},
                   {"with", "map of values", "constant values of its data inputs", kOptional},
                   {"network", "map",
                    "in place of those two: named function blocks, each with its `fb` and `with`", kOptional},
                   {"connections", "list", "of the network, each as `a.OUT -> b.IN`", kOptional},
                   {"inputs", "map of types",
                    "the network's inputs, each `event` or a type; or the types of generic inputs",
                    kOptional},
                   {"types", "list of paths", "files and folders in which to find types by name", kOptional},
                   {"max_steps", "integer", "the step budget of one release",
                    std::to_string(st::kDefaultBudget)}},
      .equations =
          "fire the timers that are due and the event inputs that are true; run until no event is left",
      .notes =
          R"(The ports are those of the function block; in a network, the outputs are `NAME.PORT`. An event is a bool, and
also has `.count`, `.birth` and `.updated`. See [IEC 61499](iec61499.md).)",
      .example = R"(pulse: {type: square, period: 200ms}
parts:
  type: iec61499
  fb: E_CTU
  with: {PV: 10}
  in: {CU: pulse.q})",
      .make = [](BlockSetup& setup) { return iec61499::ApplicationReader(setup).Read(); },
  };
}

}  // namespace takt
