#include <fmt/core.h>

#include <algorithm>

#include "core/load/sections.h"
#include "core/load_budget.h"
#include "core/properties/specification.h"
#include "core/st/compile.h"
#include "core/text.h"

namespace takt {
namespace {

// What names mean in a property: anything in the system, on any node.
class PropertyScope final : public st::Scope {
 public:
  PropertyScope(Draft& draft, Property& property) : draft_(draft), plan_(draft.plan), property_(property) {}

  std::optional<st::Symbol> Variable(const st::Name& name) override {
    const std::string& owner = name.parts.front();
    const std::string whole = Join(name.parts, ".");
    const std::string rest = Join({name.parts.begin() + 1, name.parts.end()}, ".");
    const std::optional<Index> actor = draft_.actor_names.Find(owner);
    const std::optional<Index> signal = draft_.signal_names.Find(owner);
    // An actor may have the name of a signal or a device, whose members have one part.
    if (rest == "missed" && !(signal && FindByName(plan_.signals[*signal].variables, rest))) {
      if (const auto transaction = draft_.transaction_names.Find(owner))
        return Watch({whole, Watched::Source::kTransactionMissed, *transaction}, Type::kBool);
      if (actor) return Watch({whole, Watched::Source::kActorMissed, *actor}, Type::kBool);
    }
    const std::optional<Index> device = draft_.device_names.Find(owner);
    if (actor && (name.parts.size() > 2 || (!signal && !device))) return BlockState(*actor, rest, name);
    if (signal) {
      const std::optional<Index> index = draft_.RequireVariable(*signal, rest, name.where);
      if (!index) return std::nullopt;
      const takt::Variable& variable = plan_.signals[*signal].variables[*index];
      return Watch({whole, Watched::Source::kVariable, *signal, *index}, variable.type, variable.initial);
    }
    if (!device) return Unknown(name);
    const std::optional<Index> channel = draft_.RequireChannel(*device, rest, name.where);
    if (!channel) return std::nullopt;
    return Watch({whole, Watched::Source::kChannel, *channel}, plan_.channels[*channel].type,
                 plan_.channels[*channel].safe);
  }

  std::optional<st::Symbol> Ask(st::Query query, const st::Name& name) override {
    if (query == st::Query::kNow) return st::Symbol{Type::kTime, Property::kNowSlot};
    if (query == st::Query::kDt) {
      draft_.diagnostics.Error(name.where.line == 0 ? property_.where : name.where,
                               "a property has no period, so it has no dt()");
      return std::nullopt;
    }
    if (query >= st::Query::kGood) {
      draft_.diagnostics.Error(
          name.where,
          "good(), driven() and applied() are for actors; a property can name the channel "
          "itself, or a signal in which an actor publishes the answer");
      return std::nullopt;
    }
    const std::optional<Index> signal =
        draft_.signal_names.Require(name.parts.front(), name.where, draft_.diagnostics);
    if (!signal) return std::nullopt;
    const auto watch = [&](std::string_view function, Watched::Source source, Type type) {
      return Watch({fmt::format("{}({})", function, name.parts.front()), source, *signal}, type);
    };
    switch (query) {
      case st::Query::kAge:
        return watch("age", Watched::Source::kAge, Type::kTime);
      case st::Query::kBirth:
        return watch("birth", Watched::Source::kBirth, Type::kTime);
      case st::Query::kUpdated:
        return watch("updated", Watched::Source::kUpdated, Type::kTime);
      case st::Query::kStale:
        return watch("stale", Watched::Source::kStale, Type::kBool);
      default:
        return watch("fresh", Watched::Source::kFresh, Type::kBool);
    }
  }

 private:
  std::optional<st::Symbol> BlockState(Index actor, const std::string& member, const st::Name& name) {
    const MemoryLayout& memory = plan_.actors[actor].memory;
    LoadBudget::ChargeSearch(memory.visible.size(), name.where);
    if (const std::optional<Index> found = FindByName(memory.visible, member)) {
      const MemoryLayout::Visible& state = memory.visible[*found];
      return Watch({Join(name.parts, "."), Watched::Source::kBlock, actor, state.slot}, state.type,
                   memory.initial[state.slot]);
    }
    std::vector<std::string> known = NamesOf(memory.visible);
    known.emplace_back("missed");
    draft_.diagnostics.Error(name.where, fmt::format("actor '{}' has no '{}'{}", name.parts.front(), member,
                                                     Suggest(member, known)));
    return std::nullopt;
  }

  std::nullopt_t Unknown(const st::Name& name) {
    std::vector<std::string> known;
    for (const NameIndex* names : {&draft_.signal_names, &draft_.device_names, &draft_.actor_names})
      known.insert(known.end(), names->names().begin(), names->names().end());
    draft_.diagnostics.Error(name.where, fmt::format("'{}' is not a signal, a device or an actor{}",
                                                     name.parts.front(), Suggest(name.parts.front(), known)));
    return std::nullopt;
  }

  st::Symbol Watch(Watched watched, Type type, Value initial = {}) {
    if (const std::optional<Index> known = FindByName(property_.watched, watched.name))
      return property_.watched[*known].symbol;
    watched.symbol = {type, static_cast<Index>(property_.memory.size())};
    property_.memory.insert(property_.memory.end(), watched.source >= Watched::Source::kAge ? 2 : 1, initial);
    return property_.watched.emplace_back(std::move(watched)).symbol;
  }

  Draft& draft_;
  const Plan& plan_;
  Property& property_;
};

class PropertyReader {
 public:
  PropertyReader(const Item& item, Draft& draft)
      : diagnostics_(draft.diagnostics),
        fields_(item, fmt::format("property '{}'", item.key), diagnostics_),
        property_{.name = item.key, .where = item.key_where},
        scope_(draft, property_) {}

  Property Read() {
    const std::array keys{fields_.Optional("always"), fields_.Optional("never"), fields_.Optional("whenever"),
                          fields_.Optional("ltl")};
    const auto* const given = std::ranges::find_if(keys, std::identity{});
    if (std::ranges::count(keys, nullptr) != std::ssize(keys) - 1) {
      diagnostics_.Error(
          property_.where,
          fmt::format("{} needs exactly one of always, never, whenever and ltl", fields_.subject()));
      for (const char* key : {"then", "within", "where"}) fields_.Optional(key);
      return property_;
    }
    property_.kind = static_cast<Property::Kind>(given - keys.begin());
    if (property_.kind == Property::Kind::kLtl) {
      ReadFormula(*given);
    } else {
      fields_.Refuse("where", "it names the conditions of an `ltl` formula");
      AddCondition(*given);
    }
    if (property_.kind == Property::Kind::kLeadsTo) {
      AddCondition(fields_.Required("then"));
      property_.within = fields_.NonNegativeDuration("within");
    } else {
      for (const char* key : {"then", "within"}) fields_.Refuse(key, "it goes with `whenever`");
    }
    return property_;
  }

 private:
  void AddCondition(const Item* item) {
    if (ReadText(item, diagnostics_)) AddCondition(item->scalar, item->key);
  }

  void AddCondition(const SourceText& source, std::string_view label) {
    const auto program =
        st::CompileAssignment(source, {Type::kBool, Property::kTruthSlot}, label, scope_, diagnostics_);
    property_.conditions.push_back(program.value_or(st::Program()));
    std::string text = source.text.substr(0, source.text.find_last_not_of(" \n") + 1);
    std::ranges::replace(text, '\n', ' ');
    property_.texts.push_back(text);
  }

  void ReadFormula(const Item* item) {
    std::vector<std::string> names;
    const std::span<const Item> named = ReadMap(fields_.Optional("where"), diagnostics_);
    const Formula::Resolver resolve = [&](const SourceText& name) -> std::optional<Index> {
      if (const auto known = std::ranges::find(names, name.text); known != names.end())
        return static_cast<Index>(known - names.begin());
      const auto entry = std::ranges::find(named, name.text, &Item::key);
      if (names.size() == kMostConditions) {
        diagnostics_.Error(name.start,
                           fmt::format("a formula can have at most {} conditions", kMostConditions));
        return std::nullopt;
      }
      if (entry != named.end()) {
        AddCondition(&*entry);
      } else if (name.text.find('.') != std::string::npos) {
        AddCondition(name, name.text);
      } else {
        std::vector<std::string> keys;
        for (const Item& other : named) keys.push_back(other.key);
        diagnostics_.Error(
            name.start, fmt::format("`where` has no condition '{}'{}", name.text, Suggest(name.text, keys)));
        return std::nullopt;
      }
      names.push_back(name.text);
      return static_cast<Index>(names.size() - 1);
    };
    if (!ReadText(item, diagnostics_)) return;
    const std::optional<Formula> formula = Formula::Parse(item->scalar, resolve, diagnostics_);
    if (!formula) return;
    property_.formula = *formula;
    for (const Item& entry : named) {
      if (std::ranges::count(names, entry.key) == 0)
        diagnostics_.Error(entry.key_where,
                           fmt::format("the formula does not use '{}' as a condition", entry.key));
    }
  }

  Diagnostics& diagnostics_;
  Fields fields_;
  Property property_;
  PropertyScope scope_;
};

}  // namespace

void ReadSpecification(const Item* properties, const Item* verify, Draft& draft) {
  auto specification = std::make_shared<Specification>();
  for (const Item& item : ReadMap(properties, draft.diagnostics)) {
    CheckLabel(item.key, item.key_where, draft.diagnostics);
    specification->properties.push_back(PropertyReader(item, draft).Read());
  }
  if (verify != nullptr) {
    Fields fields(*verify, "'verify'", draft.diagnostics);
    specification->horizon = fields.PositiveDuration("for");
    specification->variation = ReadVariation(fields, draft);
    if (specification->properties.empty())
      draft.diagnostics.Error(verify->key_where, "there are no `properties` to verify");
  }
  draft.plan.specification = std::move(specification);
}

}  // namespace takt
