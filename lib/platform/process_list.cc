#include "lib/platform/process_list.h"

#include <cctype>
#include <filesystem>
#include <sstream>

#include "lib/platform/file.h"

namespace takt {

std::vector<std::string> ListedProcess::Arguments() const {
  std::istringstream line(ReadWholeFile(folder + "/cmdline").value.value_or(""));
  std::vector<std::string> words;
  for (std::string word; std::getline(line, word, '\0');) words.push_back(word);
  if (!words.empty()) words.erase(words.begin());
  return words;
}

std::vector<ListedProcess> ListProcesses() {
  std::vector<ListedProcess> processes;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc", error), end; !error && entry != end;
       entry.increment(error)) {
    if (std::isdigit(static_cast<unsigned char>(entry->path().filename().string().front())) == 0) continue;
    const std::string name = ReadWholeFile(entry->path() / "comm").value.value_or("");
    if (!name.empty()) processes.push_back({name.substr(0, name.find('\n')), entry->path()});
  }
  return processes;
}

}  // namespace takt
