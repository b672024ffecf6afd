#include "node/drivers/dbc.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <tuple>

#include "core/load_budget.h"
#include "core/text.h"
#include "node/drivers/dbc_statements.h"

namespace takt {
namespace {

constexpr std::uint64_t kDbcExtendedFlag = 0x8000'0000;
constexpr std::uint64_t kMaxDbcWhole = 0xFFFF'FFFF;
constexpr std::uint64_t kMaxDbcRaw = ~std::uint64_t{0};
// About the bytes that a message, a signal or an attribute takes.
constexpr std::size_t kDbcEntry = 400;

struct DbcAttribute {
  std::string text;
  std::optional<long double> number;
};

class DbcReader {
 public:
  DbcReader(std::string_view text, std::uint32_t file) : in_(text, file) {}

  std::vector<DbcMessage> Read() {
    for (std::string_view keyword = in_.Next(); !keyword.empty(); keyword = in_.Next()) {
      // The list after NS_ has each keyword by itself.
      if (in_.AtEnd()) continue;
      if (keyword == "BO_") ReadMessage();
      if (keyword == "SG_") ReadSignal();
      if (keyword == "BA_DEF_") ReadDefinition();
      if (keyword == "BA_DEF_DEF_") ReadDefault();
      if (keyword == "BA_") ReadAttribute();
      if (keyword == "SIG_VALTYPE_") ReadValueType();
      if (keyword == "SG_MUL_VAL_") ReadMultiplexing();
    }
    for (std::size_t i = 0; i < messages_.size(); ++i) Complete(messages_[i], ids_[i]);
    return std::move(messages_);
  }

 private:
  // A message's id as the file has it, and the name of one of its signals or nothing.
  using Owner = std::pair<std::uint64_t, std::string_view>;

  std::uint64_t ReadId() {
    LoadBudget::Charge(kDbcEntry, in_.where());
    return in_.Whole("a message's id", kMaxDbcWhole);
  }

  void ReadMessage() {
    DbcMessage& message = messages_.emplace_back();
    message.where = in_.where();
    const std::uint64_t id = ids_.emplace_back(ReadId());
    message.id = {static_cast<std::uint32_t>(id & ~kDbcExtendedFlag), id > kMaxStandardCanId};
    message.name = message.short_name = in_.Word("the message's name");
    in_.Expect(":", "after the message's name");
    message.length = in_.Whole("the message's length", kMaxDbcWhole);
  }

  void ReadSignal() {
    if (messages_.empty()) throw DbcFault{in_.where(), "a signal needs a message, BO_, before it"};
    LoadBudget::Charge(kDbcEntry, in_.where());
    DbcSignal& signal = messages_.back().signals.emplace_back();
    signal.where = in_.where();
    signal.name = signal.short_name = in_.Word("the signal's name");
    if (!in_.Take(":")) ReadMultiplexMark(signal);
    signal.place.start = in_.Whole("the start bit", kMaxDbcWhole);
    in_.Expect("|", "after the start bit");
    signal.place.bits = in_.Whole("the number of bits", kMaxDbcWhole);
    in_.Expect("@", "after the number of bits");
    signal.place.motorola = in_.Whole("the byte order", 1) == 0;
    if (!in_.Take("+")) {
      in_.Expect("-", "or '+' after the byte order");
      signal.place.kind = RawFormat::Kind::kSigned;
    }
    in_.Expect("(", "before the factor");
    signal.factor = static_cast<double>(in_.Number("the factor"));
    in_.Expect(",", "after the factor");
    signal.offset = static_cast<double>(in_.Number("the offset"));
    in_.Expect(")", "after the offset");
    in_.Expect("[", "before the minimum");
    signal.min = static_cast<double>(in_.Number("the minimum"));
    in_.Expect("|", "after the minimum");
    signal.max = static_cast<double>(in_.Number("the maximum"));
    in_.Expect("]", "after the maximum");
  }

  // M, m3 or m3M. Some files have m for M.
  void ReadMultiplexMark(DbcSignal& signal) {
    const Location where = in_.where();
    std::string_view mark = in_.Word("':' after the signal's name");
    signal.is_multiplexor = mark.ends_with('M') || mark == "m";
    if (signal.is_multiplexor) mark.remove_suffix(1);
    if (!mark.empty()) {
      std::uint64_t value = 0;
      const auto [end, error] = std::from_chars(mark.begin() + 1, mark.end(), value);
      if (mark[0] != 'm' || error != std::errc{} || end != mark.end())
        throw DbcFault{where, "expected ':' after the signal's name, or a mark such as M or m3"};
      signal.sent_with = {{value, value}};
    }
    in_.Expect(":", "after the multiplex mark");
  }

  void ReadDefinition() {
    if (!in_.Take("BO_")) return;
    const std::string_view name = in_.Text("the attribute's name");
    if ((name != "VFrameFormat" && name != "CANFD_BRS") || !in_.Take("ENUM")) return;
    std::vector<std::string_view>& choices = choices_[name] = {};
    while (in_.AtText()) {
      LoadBudget::Charge(kDbcEntry, in_.where());
      choices.push_back(in_.Text("a choice"));
      in_.Take(",");
    }
  }

  static bool Matters(std::string_view attribute) {
    return attribute == "VFrameFormat" || attribute == "CANFD_BRS" || attribute == "GenMsgCycleTime" ||
           attribute == "GenSigStartValue" || attribute == "SystemMessageLongSymbol" ||
           attribute == "SystemSignalLongSymbol";
  }

  // The number of a choice stands for its text.
  DbcAttribute ReadAttributeValue(std::string_view name) {
    DbcAttribute value;
    const Location where = in_.where();
    if (in_.AtText()) {
      value.text = in_.Text("the attribute's value");
    } else {
      value.number = in_.Number("the attribute's value");
    }
    if (const auto choices = choices_.find(name); choices != choices_.end() && value.number) {
      if (*value.number < 0 || *value.number >= static_cast<long double>(choices->second.size()))
        throw DbcFault{where, fmt::format("the BA_DEF_ of {} has no choice with this number", name)};
      value = {std::string(choices->second[static_cast<std::size_t>(*value.number)]), {}};
    }
    if (const std::optional<Value> quoted = ParseValue(Type::kLreal, value.text).value)
      value.number = static_cast<long double>(quoted->real());
    return value;
  }

  void ReadDefault() {
    const std::string_view name = in_.Text("the attribute's name");
    if (Matters(name)) defaults_[name] = ReadAttributeValue(name);
  }

  void ReadAttribute() {
    const std::string_view name = in_.Text("the attribute's name");
    if (!Matters(name)) return;
    const bool of_signal = in_.Take("SG_");
    if (!of_signal && !in_.Take("BO_")) return;
    const Owner owner{ReadId(), of_signal ? in_.Word("the signal's name") : ""};
    attributes_[{owner, name}] = ReadAttributeValue(name);
  }

  void ReadValueType() {
    const Owner owner{ReadId(), in_.Word("the signal's name")};
    in_.Take(":");
    value_types_[owner] = in_.Whole("the signal's type", 3);
  }

  void ReadMultiplexing() {
    const Owner owner{ReadId(), in_.Word("the signal's name")};
    auto& [multiplexor, values] = multiplexing_[owner];
    multiplexor = in_.Word("the multiplexor's name");
    do {
      LoadBudget::Charge(kDbcEntry, in_.where());
      const std::uint64_t first = in_.Whole("the multiplexor's first value", kMaxDbcRaw);
      in_.Expect("-", "after the multiplexor's first value");
      values.emplace_back(first, in_.Whole("the multiplexor's last value", kMaxDbcRaw));
    } while (in_.Take(","));
  }

  DbcAttribute Own(const Owner& owner, std::string_view name) const {
    const auto found = attributes_.find({owner, name});
    return found == attributes_.end() ? DbcAttribute{} : found->second;
  }

  DbcAttribute OwnOrDefault(const Owner& owner, std::string_view name) {
    return attributes_.contains({owner, name}) ? Own(owner, name) : defaults_[name];
  }

  // Takes a long name, which many entries with one id could each ask for.
  static void Rename(std::string& name, const DbcAttribute& long_name, Location where) {
    LoadBudget::Charge(long_name.text.size(), where);
    if (!long_name.text.empty()) name = long_name.text;
  }

  void Complete(DbcMessage& message, std::uint64_t id) {
    const Owner owner{id, ""};
    Rename(message.name, Own(owner, "SystemMessageLongSymbol"), message.where);
    // Where the attribute is an INT, its numbers are those of the usual list of choices.
    const DbcAttribute format = OwnOrDefault(owner, "VFrameFormat");
    message.fd = format.text.ends_with("CAN_FD") || format.number == 14 || format.number == 15;
    message.j1939 = message.id.extended && (format.text == "J1939PG" || format.number == 3);
    message.bit_rate_switch = OwnOrDefault(owner, "CANFD_BRS").number == 1;
    const long double cycle =
        std::clamp(OwnOrDefault(owner, "GenMsgCycleTime").number.value_or(0), 0.0L, 1e8L);
    message.cycle = Duration(static_cast<std::int64_t>(cycle * 1e6L));
    message.default_start_value = defaults_["GenSigStartValue"].number.value_or(0);
    for (DbcSignal& signal : message.signals) Complete(signal, {id, signal.short_name});
  }

  void Complete(DbcSignal& signal, const Owner& owner) {
    Rename(signal.name, Own(owner, "SystemSignalLongSymbol"), signal.where);
    signal.start_value = Own(owner, "GenSigStartValue").number;
    if (const auto type = value_types_.find(owner); type != value_types_.end())
      signal.value_type = type->second;
    if (signal.value_type != 0) signal.place.kind = RawFormat::Kind::kFloat;
    if (const auto found = multiplexing_.find(owner); found != multiplexing_.end()) {
      LoadBudget::Charge(found->second.first.size() + 16 * found->second.second.size(), signal.where);
      std::tie(signal.multiplexor, signal.sent_with) = found->second;
    }
  }

  DbcStatements in_;
  std::vector<DbcMessage> messages_;
  std::vector<std::uint64_t> ids_;  // of the messages, as the file has them
  std::map<std::string_view, std::vector<std::string_view>> choices_;
  std::map<std::string_view, DbcAttribute> defaults_;
  std::map<std::pair<Owner, std::string_view>, DbcAttribute> attributes_;
  std::map<Owner, std::uint64_t> value_types_;
  std::map<Owner, std::pair<std::string_view, MultiplexorValues>> multiplexing_;
};

// Tools save in the code page of their Windows. That matters only for units and comments, which are not used,
// so each byte becomes the character with its number.
std::string FromWindowsCodePage(std::string_view bytes) {
  if (bytes.find('\0') != std::string_view::npos || DecodeText(bytes).error.empty())
    return std::string(bytes);
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  std::string text;
  for (const char c : bytes) {
    const auto code = static_cast<unsigned char>(c);
    if (code >= 0x80) text += static_cast<char>(0xC0U | code >> 6U);
    text += code >= 0x80 ? static_cast<char>(0x80U | (code & 0x3FU)) : c;
  }
  return text;
}

std::optional<std::uint32_t> AddDbcFile(const std::string& path, Location where, LoadContext& context) {
  const std::string resolved = context.ResolvePath(path, where);
  if (std::ranges::find(context.files(), resolved, &SourceFile::path) == context.files().end()) {
    if (const Parsed<std::string> bytes = context.ReadBytes(resolved); bytes.value)
      return context.AddFile(resolved, FromWindowsCodePage(*bytes.value));
  }
  return context.ReadFile(path, where);
}

}  // namespace

std::optional<std::vector<DbcMessage>> ReadDbc(const std::string& path, Location where,
                                               LoadContext& context) {
  const std::optional<std::uint32_t> file = AddDbcFile(path, where, context);
  if (!file) return std::nullopt;
  try {
    std::vector<DbcMessage> messages = DbcReader(context.files()[*file].text, *file).Read();
    if (!messages.empty()) return messages;
    context.diagnostics().Error(where, fmt::format("{} describes no message: it has no BO_ line", path));
  } catch (const DbcFault& fault) {
    context.diagnostics().Error(fault.where, fault.message);
  }
  return std::nullopt;
}

}  // namespace takt
