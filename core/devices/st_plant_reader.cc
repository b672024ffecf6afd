#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/devices/st_plant.h"
#include "core/document/frame_reader.h"
#include "core/load_budget.h"
#include "core/st/compile.h"
#include "core/text.h"

namespace takt {
namespace {

// A map, or a list of names each of which stands for `NAME: value`, or for `NAME: NAME` if there is no value.
std::vector<Item> EntriesOrNames(const Item* item, const char* value, Diagnostics& diagnostics) {
  if (item == nullptr || !item->is_list()) {
    const std::span<const Item> entries = ReadMap(item, diagnostics);
    return {entries.begin(), entries.end()};
  }
  std::vector<Item> entries;
  for (Item entry : item->children) {
    if (!ReadText(&entry, diagnostics)) continue;
    entry.key = entry.scalar.text;
    entry.key_where = entry.where;
    if (value != nullptr) entry.scalar.text = value;
    entries.push_back(std::move(entry));
  }
  return entries;
}

class StPlantReader {
 public:
  explicit StPlantReader(Fields& fields)
      : fields_(fields),
        diagnostics_(fields.diagnostics()),
        reader_(model_.initial, diagnostics_),
        events_(ReadList(fields.Optional("events"), diagnostics_)),
        outputs_(EntriesOrNames(fields.Required("outputs"), nullptr, diagnostics_)),
        derivatives_(fields.Optional("derivatives")),
        equations_(fields.Optional("equations")) {}

  DeviceModel Read() {
    model_.step = fields_.PositiveDuration("step").value_or(std::chrono::milliseconds(1));
    ReadState();
    if (reader_.complete()) ReadEquations();
    compiles_ = reader_.complete();
    ReadDerivatives();
    for (std::size_t i = 0; i < events_.size(); ++i) ReadEvent(events_[i], model_.events[i]);
    for (std::size_t i = 0; i < outputs_.size(); ++i) ReadOutput(outputs_[i], model_.outputs[i]);
    if (!reader_.complete()) return device_;
    const auto model = std::make_shared<const StPlantModel>(std::move(model_));
    if (const Fault fault = TryStPlant(model)) {
      const bool endless = fault.kind == FaultKind::kStepBudget && fault.where.line == 0;
      diagnostics_.Error(
          fault.where.line == 0 ? fields_.where() : fault.where,
          fmt::format("the plant fails in its first step: {}",
                      endless ? "its events set each other off without end" : Describe(fault.kind)));
    }
    device_.open = [model](const DeviceStart& start) { return OpenStPlant(model, start.now); };
    return device_;
  }

 private:
  Index NewSlots(std::size_t count = 1) { return reader_.Allocate(std::vector<Value>(count)); }

  void ReadState() {
    NewSlots(2);  // the time, and whether the plant has failed
    for (const Item& entry : ReadMap(fields_.Optional("parameters"), diagnostics_)) {
      if (const std::optional<st::Declared> declared = reader_.ReadParameter(entry)) {
        reader_.Add({entry.key, declared->type, 0, "a parameter", declared->initial}, entry.key_where);
      }
    }
    model_.first_input = NewSlots(0);
    for (const Item& entry : EntriesOrNames(fields_.Optional("inputs"), "lreal", diagnostics_)) {
      const std::optional<st::Declared> declared = reader_.ReadDeclared(entry);
      const std::optional<Variable> port = reader_.AsPort(entry.key, entry.key_where, declared);
      if (port) reader_.Declare(entry.key, entry.key_where, *declared, "an input");
      device_.channels.push_back(
          {.name = entry.key, .type = port ? port->type : Type::kLreal, .output = true});
      ++model_.inputs;
    }
    model_.first_state = NewSlots(0);
    states_ = EntriesOrNames(fields_.Optional("states"), "0", diagnostics_);
    for (const Item& entry : states_) {
      if (!ReadText(&entry, diagnostics_)) continue;
      const auto initial =
          st::CompileConstant(entry.scalar, st::Kind::kLreal, entry.key, reader_.frame(), diagnostics_);
      if (initial) reader_.Declare(entry.key, entry.key_where, {st::Kind::kLreal, *initial});
    }
    reader_.ReadVars(fields_.Optional("vars"));
    for (const Item& event : events_) {
      const bool timed = event.Find("every") != nullptr || event.Find("at") != nullptr;
      model_.events.push_back({.was_true = timed ? kNoIndex : NewSlots()});
    }
    for (const Item& output : outputs_) {
      model_.outputs.push_back({.last = output.Find("raises") == nullptr ? kNoIndex : NewSlots()});
    }
    model_.state_size = NewSlots(0);
    model_.first_derivative = NewSlots(states_.size());
    model_.holds = NewSlots();
    model_.reading = NewSlots();
    reader_.frame().now = model_.now = NewSlots();
    reader_.frame().dt = reader_.Allocate({Value::Time(model_.step)});
  }

  st::Program Assignment(const Item* expression, const st::FrameVariable& target) {
    if (!ReadText(expression, diagnostics_) || !compiles_) return {};
    return st::CompileAssignment(expression->scalar, target, reader_.frame(), diagnostics_)
        .value_or(st::Program());
  }

  std::optional<st::DataType> TypeOf(const Item* expression) {
    if (!ReadText(expression, diagnostics_) || !compiles_) return std::nullopt;
    return st::TypeOf(expression->scalar, reader_.frame(), diagnostics_);
  }

  void ReadEquations() {
    for (const Item& entry : ReadMap(equations_, diagnostics_)) {
      const std::optional<st::DataType> type = TypeOf(&entry);
      if (!type) return;
      const st::FrameVariable variable{entry.key, *type, NewSlots(type->size()), "the result of an equation"};
      model_.equations.push_back(Assignment(&entry, variable));
      reader_.Add(variable, entry.key_where);
    }
  }

  void ReadDerivatives() {
    if (states_.empty()) return fields_.Refuse("derivatives", "the plant has no `states`");
    if (fields_.Required("derivatives") == nullptr) return;
    Fields derivatives(*derivatives_, "`derivatives`", diagnostics_);
    Index slot = model_.first_derivative;
    for (const Item& state : states_) {
      model_.derivatives.push_back(
          Assignment(derivatives.Required(state.key), {"d/dt " + state.key, st::Kind::kLreal, slot++}));
    }
  }

  void ReadEvent(const Item& item, StPlantModel::Event& event) {
    Fields fields(item, "an event", diagnostics_);
    const std::optional<Duration> at = fields.NonNegativeDuration("at");
    const std::optional<Duration> every = fields.PositiveDuration("every");
    for (const auto& [key, time] : {std::pair{"at", at}, {"every", every}}) {
      if (!time || *time % model_.step == Duration::zero()) continue;
      fields.Error(key, fmt::format("{} is not a multiple of the plant's step, {}", FormatDuration(*time),
                                    FormatDuration(model_.step)));
    }
    event.every = every.value_or(Duration::zero());
    if (at || every) event.first = kOrigin + at.value_or(event.every);
    const Item* guard = event.was_true == kNoIndex ? fields.Optional("when") : fields.Required("when");
    event.guard = Assignment(guard, {"when", st::Kind::kBool, model_.holds});
    const Item* action = fields.Required("do");
    if (!ReadText(action, diagnostics_)) return;
    const std::optional<st::Body> body = st::ParseBody(action->scalar, diagnostics_);
    if (!body || !compiles_) return;
    for (const st::Declaration& declaration : body->declarations) {
      if (declaration.section != st::Section::kVar) continue;
      diagnostics_.Error(declaration.where,
                         "declare a lasting variable under `vars`, and a temporary in VAR_TEMP");
    }
    event.action =
        st::CompileBody(*body, reader_.frame(), st::kDefaultBudget, diagnostics_).value_or(st::Program());
  }

  void ReadOutput(const Item& entry, StPlantModel::Output& output) {
    const Item* value = &entry;
    std::optional<Type> type;
    if (entry.is_map()) {
      Fields fields(entry, fmt::format("output '{}'", entry.key), diagnostics_);
      value = fields.Required("value");
      type = ReadType(fields.Optional("type"), diagnostics_);
      if (const auto raises = fields.Choice("raises", {"change", "rising", "falling"})) {
        output.raises = static_cast<StPlantModel::Raises>(*raises);
      }
    }
    if (const std::optional<st::DataType> own = type ? std::nullopt : TypeOf(value)) {
      const std::optional<Variable> port =
          reader_.AsPort(entry.key, entry.key_where, st::Declared{*own, own->Initial()});
      if (port) type = port->type;
    }
    if (type) output.value = Assignment(value, {entry.key, st::KindOf(*type), model_.reading});
    if (type && type != Type::kBool &&
        (output.raises == StPlantModel::Raises::kRising || output.raises == StPlantModel::Raises::kFalling)) {
      diagnostics_.Error(entry.key_where,
                         fmt::format("only a bool rises and falls, and '{}' is {}: write `raises: change`",
                                     entry.key, TypeName(*type)));
    }
    CheckIdentifier(entry.key, entry.key_where, diagnostics_);
    LoadBudget::ChargeSearch(device_.channels.size(), entry.key_where);
    if (std::ranges::find(device_.channels, entry.key, &Channel::name) != device_.channels.end()) {
      diagnostics_.Error(entry.key_where,
                         fmt::format("{} has two channels named '{}'", fields_.subject(), entry.key));
    }
    device_.channels.push_back(
        {.name = entry.key, .type = type.value_or(Type::kLreal), .raises_events = output.last != kNoIndex});
  }

  Fields& fields_;
  Diagnostics& diagnostics_;
  StPlantModel model_;
  FrameReader reader_;
  DeviceModel device_{.simulated = true};
  std::span<const Item> events_;
  std::vector<Item> outputs_;
  std::vector<Item> states_;
  const Item* derivatives_;
  const Item* equations_;
  bool compiles_ = true;  // whether every name is declared, so that expressions can be checked
};

}  // namespace

DeviceModel ReadStPlant(Fields& fields, LoadContext& /*context*/) { return StPlantReader(fields).Read(); }

}  // namespace takt
