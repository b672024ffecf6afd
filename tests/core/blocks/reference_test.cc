#include "core/blocks/reference.h"

#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

std::string BlocksManualPage() {
  std::ostringstream text;
  text << std::ifstream(TAKT_SOURCE_DIR "/docs/blocks.md").rdbuf();
  return text.str();
}

TEST(BlockReference, TheManualEndsWithWhatTheTypesSayOfThemselves) {
  EXPECT_TRUE(BlocksManualPage().ends_with(BlockReference(PureEnvironment().catalog)))
      << "docs/blocks.md is out of date: run scripts/update-reference";
}

TEST(BlockReference, EveryTypeIsDescribedAndItsExampleRuns) {
  for (const auto& [name, type] : PureEnvironment().catalog.blocks) {
    SCOPED_TRACE(name);
    EXPECT_THAT(type->example, testing::HasSubstr("type: " + name));
    EXPECT_THAT(DescribeBlockType(*type), testing::HasSubstr("Equations"));
    Bench bench(type->example);
    ASSERT_THAT(bench.Errors(), testing::IsEmpty());
    for (int k = 0; k < 30; ++k) EXPECT_FALSE(bench.Release());
  }
}

TEST(BlockReference, TheManualsCompositeRuns) {
  const std::string page = BlocksManualPage();
  const auto listing = [&page](const std::string& start) {
    const std::size_t first = page.find(start);
    return page.substr(first, page.find("```", first) - first);
  };
  Bench bench(listing("types:\n  series_pi") + listing("blocks:\n  speed: {type: series_pi"));
  EXPECT_THAT(bench.Run("speed.out", 2), Gives({0.55, 0.6}));
  EXPECT_EQ(bench.Tune("speed.smooth.tau", 1), "");
}

TEST(BlockReference, EveryStatedDefaultIsAValueOfItsType) {
  const auto expect_valid = [](const auto& infos) {
    for (const auto& info : infos) {
      EXPECT_TRUE(info.fallback == kRequired || info.fallback == kOptional ||
                  ParseValue(info.type, info.fallback).value)
          << info.name;
    }
  };
  for (const auto& entry : PureEnvironment().catalog.blocks) {
    expect_valid(entry.second->inputs);
    expect_valid(entry.second->parameters);
  }
}

TEST(BlockReference, NumericBlocksAgreeWithSciPy) {
  const auto data = nlohmann::json::parse(std::ifstream(TAKT_SOURCE_DIR "/tests/data/scipy_blocks.json"));
  ASSERT_FALSE(data["blocks"].empty());
  for (const auto& row : data["blocks"]) {
    Bench bench("b: " + row["block"].dump());
    EXPECT_THAT(bench.Trace("b." + row["port"].get<std::string>(), {{"x", data["x"]}, {"y", data["y"]}}),
                Gives(row["expected"], 1e-11))
        << row["block"];
  }
}

}  // namespace
}  // namespace takt
