#include "tests/campaign/language/system.h"

#include <algorithm>

namespace takt::campaign::language {

int System::NodeOfDevice(int device) const {
  return device < 3 * size() ? (*this)[device / 3].nodes.front()
                             : watchers[static_cast<std::size_t>(device - 3 * size())].node;
}

std::vector<int> System::DevicesOf(int actor) const {
  const Actor& user = (*this)[actor];
  std::vector<int> devices;
  if (user.has_sensor) devices.push_back(SensorOf(actor));
  if (user.drives != kNone) devices.push_back(OutputOf(actor));
  if (user.drives != kNone && user.drives != actor) devices.push_back(OutputOf(user.drives));
  if (user.two_devices) devices.push_back(SecondOutputOf(actor));
  return devices;
}

std::vector<int> System::Drivers() const {
  std::vector<int> drivers;
  for (int actor = 0; actor < size(); ++actor) {
    if ((*this)[actor].drives != kNone) drivers.push_back(actor);
  }
  return drivers;
}

std::vector<int> System::LineOf(int actor) const {
  std::vector<int> line;
  for (; actor != kNone; actor = (*this)[actor].input) line.push_back(actor);
  return line;
}

std::vector<int> System::Feeding(int actor) const {
  std::vector<int> found{actor};
  for (std::size_t next = 0; next < found.size(); ++next) {
    const Actor& reader = (*this)[found[next]];
    for (const int read : {reader.input, reader.side, reader.back, reader.modes != 0 ? modes.input : kNone}) {
      if (read != kNone && std::ranges::count(found, read) == 0) found.push_back(read);
    }
  }
  return found;
}

int System::TriggerAge(int actor) const {
  const Actor& triggered = (*this)[actor];
  if (triggered.release != Release::kSignal) return 0;
  const int first = (*this)[triggered.input].max_age;
  const int second = triggered.side_triggers ? (*this)[triggered.side].max_age : first;
  return first == 0 || second == 0 ? 0 : std::min(first, second);
}

}  // namespace takt::campaign::language
