#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

namespace takt {

// The one T of this process with that name, which lasts as long as somebody holds it. For what the links of
// one line have in common, such as a serial port.
template <typename T>
std::shared_ptr<T> SharedByName(const std::string& name) {
  struct Known {
    std::mutex mutex;
    std::map<std::string, std::weak_ptr<T>> by_name;
  };
  static Known known;
  const std::lock_guard lock(known.mutex);
  std::erase_if(known.by_name, [](const auto& entry) { return entry.second.expired(); });
  std::shared_ptr<T> shared = known.by_name[name].lock();
  if (!shared) known.by_name[name] = shared = std::make_shared<T>();
  return shared;
}

}  // namespace takt
