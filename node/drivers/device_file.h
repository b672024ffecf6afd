#pragma once

#include <string>
#include <string_view>

#include "core/parsed.h"

// Small files that a kernel driver serves, as in sysfs. Each is opened anew every time, so a device that is
// unplugged and comes back works again.
namespace takt {

// The numbers in hwmon3 and iio:device1 can change with each boot, so a path may have wildcards.
Parsed<std::string> FindDeviceFile(const std::string& pattern);
// Without the blanks around it.
Parsed<std::string> ReadDeviceText(const std::string& path);
// Adds the line's end. If it returns false, errno says why.
bool WriteDeviceLine(const std::string& path, std::string_view line);
// The text for errno, with the remedy for a lack of rights.
std::string DeviceFileError();

}  // namespace takt
