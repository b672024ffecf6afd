#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/document/fields.h"
#include "core/st/frame.h"

namespace takt {

// A value as it was written: YAML takes a list in brackets apart, and Structured Text wants it whole.
SourceText AsStructuredText(const Item& item);

// Builds the frame of some Structured Text from the keys of a system file, and reports what is wrong.
class FrameReader {
 public:
  // `initial` is the memory that new variables go into.
  FrameReader(std::vector<Value>& initial, Diagnostics& diagnostics)
      : initial_(initial), diagnostics_(diagnostics) {}

  st::Frame& frame() { return frame_; }

  // Adds a variable that has its slots already.
  void Add(st::FrameVariable variable, Location where);
  // Returns the first of the new slots.
  Index Allocate(const std::vector<Value>& values);
  void Declare(const std::string& name, Location where, const st::Declared& declared,
               std::string read_only = {});

  // `n: dint`, `history: ARRAY[0..9] OF lreal` or `level: {type: lreal, initial: 2}`.
  void ReadVars(const Item* map);

  std::optional<st::Declared> ReadDeclared(const Item& entry);
  // The same, or a value alone: `gain: 2` is an lreal, `enabled: true` a bool, `wait: 2s` a time.
  std::optional<st::Declared> ReadParameter(const Item& entry);
  // As a port or a channel, which has one of the types of signals.
  std::optional<Variable> AsPort(const std::string& name, Location where,
                                 const std::optional<st::Declared>& declared);

  // False once a variable could not be declared: code that uses it would only give more errors.
  bool complete() const { return diagnostics_.count() == errors_before_; }

 private:
  std::vector<Value>& initial_;
  Diagnostics& diagnostics_;
  std::size_t errors_before_ = diagnostics_.count();
  st::Frame frame_;
};

}  // namespace takt
