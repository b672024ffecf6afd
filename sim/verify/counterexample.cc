#include "sim/verify/counterexample.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/report/columns.h"
#include "core/report/summary.h"
#include "core/text.h"

namespace takt {
namespace {

// Simulations, for a violation that needs very many disturbances.
constexpr int kMostShorteningRuns = 2000;
constexpr std::size_t kMostMissesTold = 4;
constexpr std::size_t kMostChangesTold = 8;

std::string ValueInStory(Type type, Value value) {
  if (type == Type::kBool) return value.boolean() ? "TRUE" : "FALSE";
  if (type == Type::kTime) return FormatDuration(value.time());
  return IsReal(type) ? fmt::format("{:.7g}", value.real()) : FormatValue(type, value);
}

// Gathers what followed from the disturbances: the first misses, and the last changes of what the property
// names and of what is switched.
class Consequences final : public Observer {
 public:
  Consequences(const Plan& plan, const Property& property, Observer& next)
      : plan_(plan), property_(property), next_(next), columns_(plan), last_(columns_.all().size()) {}

  void Observe(Index node, const Event& event) override {
    next_.Observe(node, event);
    if (over) return;
    if (const auto* missed = std::get_if<event::Missed>(&event);
        missed != nullptr && ++missed_ <= kMostMissesTold)
      misses.push_back(
          {now, Counterexample::Line::Kind::kConsequence, "missed by " + Describe(plan_, *missed)});
    const std::optional<Columns::Row> row = columns_.RowOf(event);
    if (!row || std::exchange(last_[row->column], row->value) == row->value) return;
    const Columns::Column& column = columns_[row->column];
    if (IsReal(column.type) && !FindByName(property_.watched, column.name)) return;
    const std::string text = fmt::format("{} = {}", column.name, ValueInStory(column.type, row->value));
    if (!changes.empty() && changes.back().at == now) {
      changes.back().text += ", " + text;
    } else {
      changes.push_back({now, Counterexample::Line::Kind::kConsequence, text});
    }
    if (changes.size() > (IsReal(column.type) ? kMostChangesTold / 2 : kMostChangesTold)) changes.pop_front();
  }
  Journal* JournalOf(Index node) override { return next_.JournalOf(node); }

  Instant now;
  bool over = false;
  std::vector<Counterexample::Line> misses;
  std::deque<Counterexample::Line> changes;

 private:
  const Plan& plan_;
  const Property& property_;
  Observer& next_;
  Columns columns_;
  std::vector<Value> last_;
  std::size_t missed_ = 0;
};

std::string ViolationInStory(const Monitor& monitor) {
  std::vector<std::string> values;
  for (const Watched& watched : monitor.property().watched)
    values.push_back(
        fmt::format("{} = {}", watched.name, ValueInStory(watched.symbol.type, monitor.ValueOf(watched))));
  return monitor.DescribeViolation() + (values.empty() ? "" : " (" + Join(values, ", ") + ")");
}

}  // namespace

class Counterexample::Run final : private Chooser {
 public:
  using Script = std::function<Index(const Place&)>;

  Run(const Question& question, Script script, Observer* observer = nullptr)
      : horizon_(question.horizon),
        script_(std::move(script)),
        conditions_(question.plan, question.variation, *this),
        run_(question.plan, horizon_, std::span(&question.property, 1), conditions_, observer) {}

  static Script ScriptOf(const Disturbances& disturbances) {
    return [&disturbances](const Place& place) {
      return disturbances.contains(place) ? disturbances.at(place) : 0;
    };
  }

  Instant Next() const { return run_.Next(); }
  void Step() {
    now_ = run_.Next();
    run_.Step();
  }
  const Monitor& monitor() const { return run_.monitors().front(); }

  bool Violates() {
    while (Next() < horizon_ && !monitor().violation()) Step();
    run_.FinishProperties();
    return static_cast<bool>(monitor().violation());
  }

  Disturbances taken;
  std::vector<Line> told;

 private:
  Index Choose(const Choice& choice) override {
    const Place place{choice.kind, choice.subject, choice.to,
                      counts_[{choice.kind, choice.subject, choice.to, 0}]++};
    const Index option = script_(place);
    if (option == 0 || option >= choice.options) return 0;
    taken[place] = option;
    told.push_back({now_, Line::Kind::kDisturbance, conditions_.Describe(choice, option)});
    return option;
  }

  Instant horizon_;
  Script script_;
  Instant now_;
  std::map<Place, std::size_t> counts_;
  ChosenConditions conditions_;
  WatchedRun run_;
};

Counterexample::Counterexample(const Question& question, const std::vector<Index>& path)
    : question_(question) {
  std::size_t next = 0;
  Run run(question, [&](const Place& /*place*/) { return next < path.size() ? path[next++] : 0; });
  if (!run.Violates()) {
    throw std::runtime_error(
        "the search found a violation that a plain simulation does not repeat; does a plugin keep state of "
        "its own?");
  }
  disturbances_ = run.taken;
  Shorten();
}

bool Counterexample::Adopt(const Disturbances& candidate) {
  Run run(question_, Run::ScriptOf(candidate));
  if (!run.Violates()) return false;
  disturbances_ = run.taken;
  return true;
}

// Takes each disturbance away if the violation stays without it, and otherwise makes it as mild as it can be.
void Counterexample::Shorten() {
  int runs = 0;
  for (bool shorter = true; shorter;) {
    shorter = false;
    for (const auto& [place, option] : Disturbances(disturbances_)) {
      const Index milder_ones = std::get<0>(place) == Choice::Kind::kInput ? 1 : option;
      for (Index milder = 0;
           milder < milder_ones && disturbances_.contains(place) && ++runs <= kMostShorteningRuns; ++milder) {
        Disturbances candidate = disturbances_;
        candidate[place] = milder;
        if (!Adopt(candidate)) continue;
        shorter = true;
        break;
      }
    }
  }
}

std::vector<Counterexample::Line> Counterexample::Tell(
    Observer& observer, const std::function<void(Instant)>& between_steps) const {
  Consequences consequences(question_.plan, question_.property, observer);
  Run run(question_, Run::ScriptOf(disturbances_), &consequences);
  while (run.Next() != kNever) {
    between_steps(run.Next());
    consequences.now = run.Next();
    consequences.over = run.monitor().violation() || run.Next() >= question_.horizon;
    run.Step();
  }
  const Instant violated = run.monitor().violation().at;
  std::vector<Line> story = run.told;
  story.insert(story.end(), consequences.changes.begin(), consequences.changes.end());
  story.insert(story.end(), consequences.misses.begin(), consequences.misses.end());
  std::erase_if(story, [&](const Line& line) { return line.at > violated; });
  std::ranges::stable_sort(story, {}, &Line::at);
  story.push_back({violated, Line::Kind::kViolation, ViolationInStory(run.monitor())});
  return story;
}

}  // namespace takt
