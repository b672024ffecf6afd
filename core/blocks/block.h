#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/document/fields.h"
#include "core/document/load_context.h"
#include "core/fault.h"
#include "core/plan/memory_layout.h"

namespace takt {

class Level;

using Memory = std::span<Value>;  // an actor's

inline Instant Now(Memory memory) { return memory[MemoryLayout::kNowSlot].instant(); }
inline Duration Dt(Memory memory) { return memory[MemoryLayout::kDtSlot].time(); }

// One configured block. Immutable: it holds the slots of its ports, parameters and state.
class Block {
 public:
  virtual ~Block() = default;

  // Real-time. Sets the outputs. The network checks that real inputs, outputs and RealState are finite, and
  // gives a fault without a place that of the block.
  virtual Fault Run(Memory memory) const noexcept = 0;
  // Real-time. For a block with delayed inputs: takes them in, after all blocks have run.
  virtual void Update(Memory /*memory*/) const noexcept {}
  // An upper bound on the work of Run and Update, in evaluator instructions; nothing if there is none.
  virtual std::optional<std::uint64_t> MaxSteps() const = 0;
};

// In the tables below, `fallback` is the default as a file would give it, or one of these.
inline constexpr const char* kRequired = "";
inline constexpr const char* kOptional = "none";  // zero if absent; see BlockSetup::Given

struct PortInfo {
  std::string name;
  Type type = Type::kLreal;
  std::string help;
  std::string fallback;    // of an input; an output's initial value, if not zero
  bool on_demand = false;  // an input whose slot is kNoIndex unless the file connects it
};

enum class Range : std::uint8_t { kAny, kNonNegative, kPositive };

// A key with one value, which lives in the memory and can be changed while the block runs.
struct ParameterInfo {
  std::string name;
  Type type = Type::kLreal;
  std::string help;
  std::string fallback;
  Range range = Range::kAny;
};

// A key that is fixed at load, which `make` reads from BlockSetup::fields().
struct SettingInfo {
  std::string name;
  std::string form;  // for people: "list of numbers"
  std::string help;
  std::string fallback;
};

// What a block type's `make` works with. The ports and parameters of its tables have their slots already.
class BlockSetup {
 public:
  using Check = std::function<std::optional<std::string>(std::span<const Value> memory)>;

  virtual ~BlockSetup() = default;

  virtual const std::string& name() const = 0;  // within the actor: "pi", "axis.filter"
  virtual Fields& fields() = 0;                 // `type`, `in` and the parameters have been read
  virtual LoadContext& context() = 0;
  virtual MemoryLayout& layout() = 0;
  virtual Level& level() = 0;  // for blocks that contain blocks

  // A port or parameter of the type's tables.
  virtual Index Slot(std::string_view name) = 0;
  // Whether the file connects this input or gives this parameter.
  virtual bool Given(std::string_view name) const = 0;

  // Ports that depend on the configuration. An input that is not connected keeps its initial value.
  virtual Index AddInput(const Variable& input, bool required) = 0;
  virtual Index AddOutput(const Variable& output) = 0;
  // The same for slots that the block has taken itself. Replaces a port of the same name.
  virtual void BindInput(const std::string& name, Type type, Index slot, bool required) = 0;
  virtual void BindOutput(const std::string& name, Type type, Index slot) = 0;
  // An input without a name, from an expression in the setting `key`. It is evaluated only if the bool slot
  // `only_if`, unless that is kNoIndex, was left true by the block's previous Run.
  virtual Index AddExpression(std::string_view key, const SourceText& expression, Type type,
                              Index only_if) = 0;
  // Says that Run does not read the input in `slot` and Update does, so a loop may close through it.
  virtual void Delay(Index slot) = 0;

  // The first of `count` slots of real state. Other state comes from layout().Allocate.
  virtual Index RealState(std::size_t count = 1, double initial = 0) = 0;

  // Says that the block can resume after safe values: the slot `mark` is then negative, minus the duration of
  // the first step, and `out` has the value to go on from. `follows` is an input that `out` only ramps
  // towards, or kNoIndex.
  virtual void Resumes(Index mark, Index follows) = 0;

  // A parameter that depends on the configuration, with its value.
  virtual Index AddParameter(const Variable& parameter) = 0;
  // A rule between parameters, which says why it refuses them. It applies at load and to each change.
  virtual void Require(Check check) = 0;
};

// The one source of a block's behaviour, of `takt blocks` and of docs/blocks.md.
struct BlockType {
  std::string name;
  std::string group;    // its section in the reference: "Control"
  std::string summary;  // one sentence
  std::vector<PortInfo> inputs;
  std::vector<PortInfo> outputs;
  std::vector<ParameterInfo> parameters;
  std::vector<SettingInfo> settings;
  std::string equations;  // preformatted
  std::string notes;      // Markdown; also describes ports that depend on the configuration
  std::string example;    // entries of a `blocks:` map that name nothing outside it; a test loads them
  // Returns null after it has reported an error, or if the blocks that it contains do all the work.
  std::function<std::unique_ptr<Block>(BlockSetup&)> make;
};

// A block from a bound on its work and a function of the memory, which returns nothing or a Fault.
template <typename Step>
std::unique_ptr<Block> MakeBlock(std::uint64_t max_steps, Step step) {
  class StepBlock final : public Block {
   public:
    StepBlock(std::uint64_t max_steps, Step step) : max_steps_(max_steps), step_(std::move(step)) {}
    Fault Run(Memory memory) const noexcept override {
      if constexpr (std::is_void_v<decltype(step_(memory))>) {
        step_(memory);
        return {};
      } else {
        return step_(memory);
      }
    }
    std::optional<std::uint64_t> MaxSteps() const override { return max_steps_; }

   private:
    std::uint64_t max_steps_;
    Step step_;
  };
  return std::make_unique<StepBlock>(max_steps, std::move(step));
}

inline void AddBlockType(Catalog& catalog, BlockType type) {
  const std::string name = type.name;
  catalog.blocks[name] = std::make_shared<const BlockType>(std::move(type));
}

}  // namespace takt
