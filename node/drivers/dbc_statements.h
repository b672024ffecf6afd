#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"

namespace takt {

// Thrown at the first thing in a DBC file that cannot be read.
struct DbcFault {
  Location where;
  std::string message;
};

// Goes through a DBC file's statements and their parts. A statement begins with a keyword at the start of a
// line or after a semicolon, because editors and tools do leave semicolons out.
class DbcStatements {
 public:
  DbcStatements(std::string_view text, std::uint32_t file);

  // Passes over the rest of the statement, and gives the next one's keyword. Empty at the end of the file.
  std::string_view Next();
  // Of the part that comes next.
  Location where() const { return part_.where; }
  bool AtEnd() const { return part_.kind == Kind::kKeyword || part_.kind == Kind::kEnd; }
  bool AtText() const { return part_.kind == Kind::kText; }

  // Takes the next part if it is this word or sign.
  bool Take(std::string_view spelling);
  // These take the next part, and throw DbcFault if it is something else. `what` is for the message.
  void Expect(std::string_view sign, std::string_view what);
  std::string_view Word(std::string_view what);
  std::string_view Text(std::string_view what);  // without its quotes
  std::uint64_t Whole(std::string_view what, std::uint64_t max);
  long double Number(std::string_view what);  // wide enough for a raw number of 64 bits
  [[noreturn]] void Fail(std::string_view what) const;

 private:
  enum class Kind : std::uint8_t { kKeyword, kWord, kText, kSign, kEnd };
  struct Part {
    Kind kind = Kind::kEnd;
    std::string_view spelling;
    Location where;
    bool begins_line = false;
  };

  void Advance();
  bool SkipBlanks();
  std::size_t EndOfWord() const;
  std::size_t EndOfText() const;
  void MoveTo(std::size_t offset);

  std::string_view text_;
  std::size_t offset_ = 0;
  Location place_;
  Part part_;
  Part previous_;
  std::string_view keyword_;
};

}  // namespace takt
