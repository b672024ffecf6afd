// usage: virtual_datagrams SEED PERIOD_MS END_MS FILE
// Writes a generated system to FILE, and prints the datagrams with signals that its nodes send in the World.
#include <fmt/core.h>

#include <fstream>

#include "core/load/load.h"
#include "tests/executive/crowded_system.h"
#include "tests/executive/virtual_run.h"

int main(int argc, char** argv) try {
  if (argc != 5) throw std::runtime_error("usage: virtual_datagrams SEED PERIOD_MS END_MS FILE");
  const std::string text = takt::testing::CrowdedSystem(std::stoull(argv[1]), std::stoi(argv[2])).text();
  std::ofstream(argv[4]) << text;
  const takt::LoadResult loaded = takt::LoadSystem(argv[4], text);
  if (!loaded.plan) throw std::runtime_error(takt::Join(loaded.errors, "\n"));
  const takt::Instant end = takt::kOrigin + std::chrono::milliseconds(std::stoi(argv[3]));
  for (const std::string& line : takt::testing::RunVirtually(*loaded.plan, end).Signals())
    fmt::print("{}\n", line);
  return 0;
} catch (const std::exception& error) {
  static_cast<void>(std::fputs(error.what(), stderr));
  return 2;
}
