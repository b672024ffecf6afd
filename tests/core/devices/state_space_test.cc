#include "core/devices/state_space.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>
#include <nlohmann/json.hpp>

namespace takt {
namespace {

using std::chrono::seconds;

struct LinearPlantFile {
  explicit LinearPlantFile(const std::string& text) {
    LoadContext context({});
    {
      const Item root = ParseDocument(text, *context.AddFile("f", text), context.diagnostics()).value();
      Fields fields(root, "device 'plant'", context.diagnostics());
      model = ReadStateSpacePlant(fields, context);
    }
    errors = context.diagnostics().Lines();
  }

  DeviceModel model;
  std::vector<std::string> errors;
};

std::unique_ptr<Device> OpenIntegratingPlant(Instant now) {
  return LinearPlantFile("{a: [[0]], b: [[1]], c: [[1]], inputs: u, outputs: y}").model.open({now});
}

TEST(LinearPlant, FollowsTheReferenceMotor) {
  const std::unique_ptr<Device> motor =
      LinearPlantFile(
          "{a: [[-0.1, 500], [-5, -200]], b: [[0], [100]], c: [[1, 0]], inputs: [v], outputs: [w]}")
          .model.open({});
  std::ifstream csv(TAKT_SOURCE_DIR "/tests/data/dc_motor.csv");
  int reads = 0;
  std::string line;
  for (std::getline(csv, line); std::getline(csv, line);) {
    const Instant at = AtNanos(std::stoll(line));
    const double value = std::stod(line.substr(line.rfind(',') + 1));
    if (line.find("voltage") != std::string::npos) {
      ASSERT_TRUE(motor->Write(0, at, Value::Real(value)));
    } else {
      EXPECT_NEAR(motor->Read(1, at).value().real(), value, 1e-12 * std::abs(value)) << line;
      ++reads;
    }
  }
  EXPECT_EQ(reads, 300);
}

TEST(LinearPlant, AgreesWithSciPyFromANanosecondToAMinute) {
  const auto data = nlohmann::json::parse(std::ifstream(TAKT_SOURCE_DIR "/tests/data/scipy_blocks.json"));
  ASSERT_FALSE(data["plants"].empty());
  for (const auto& row : data["plants"]) {
    Instant now = AtNanos(1'800'000'000'000'000'000);
    const std::unique_ptr<Device> plant = LinearPlantFile(row["device"].dump()).model.open({now});
    for (std::size_t k = 0; k < row["intervals"].size(); ++k) {
      plant->Write(0, now, Value::Real(data["x"][k]));
      now += Duration(row["intervals"][k].get<std::int64_t>());
      const double expected = row["expected"][k];
      EXPECT_NEAR(plant->Read(1, now).value().real(), expected, 1e-9 * std::abs(expected))
          << row["device"] << k;
    }
  }
}

TEST(LinearPlant, RestsBeforeTheOriginAndCarriesOnAfterAClockStepBack) {
  const std::unique_ptr<Device> plant = OpenIntegratingPlant(kOrigin - seconds(5));
  plant->Write(0, kOrigin - seconds(4), Value::Real(1));
  EXPECT_DOUBLE_EQ(plant->Read(1, kOrigin + seconds(3))->real(), 3);
  EXPECT_DOUBLE_EQ(plant->Read(1, kOrigin + seconds(1))->real(), 3);
  EXPECT_DOUBLE_EQ(plant->Read(1, kOrigin + seconds(2))->real(), 4);
}

TEST(LinearPlant, ItsStateIsAllThatACopyNeeds) {
  const std::unique_ptr<Device> plant = OpenIntegratingPlant(kOrigin);
  const std::unique_ptr<Device> copy = OpenIntegratingPlant(kOrigin);
  plant->Write(0, kOrigin, Value::Real(1));
  plant->Write(0, kOrigin + seconds(1), Value::Real(3));
  std::ranges::copy(plant->State(), copy->State().begin());
  EXPECT_DOUBLE_EQ(copy->Read(1, kOrigin + seconds(2))->real(), 4);
}

TEST(LinearPlant, TakesAndGivesOnlyFiniteValues) {
  const std::unique_ptr<Device> plant =
      LinearPlantFile("{a: [[100]], b: [[1]], c: [[1]], initial: [1], inputs: u, outputs: y}").model.open({});
  EXPECT_FALSE(plant->Write(0, kOrigin, Value::Real(std::nan(""))));
  EXPECT_TRUE(plant->Read(1, kOrigin + seconds(1)));
  EXPECT_FALSE(plant->Read(1, kOrigin + seconds(10)));
}

TEST(LinearPlant, EachMistakeGivesOneErrorWithItsPlace) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"a: [[1, 2], [3]], b: [[1], [1]], c: [[1, 0]], outputs: y",
       "f:1:25: matrix 'a' is ragged: this row has 1 column and the first has 2"},
      {"a: [[1, 2]], b: [[1]], c: [[1]], outputs: y", "f:1:16: 'a' has 2 columns but needs 1"},
      {"a: [[1]], b: [[1], [2]], c: [[1]], outputs: y", "'b' has 2 rows but needs 1, one for each state"},
      {"a: [[1]], b: [[1]], c: [[1, 2]], outputs: y", "'c' has 2 columns but needs 1"},
      {"a: [[1]], b: [[1]], c: [[1]], outputs: [y, z]",
       "'c' has 1 row but needs 2, one for each name in `outputs`"},
      {"a: [[1]], b: [[1]], c: [[1]], d: [[1, 1]], outputs: y", "'d' has 2 columns"},
      {"a: [[1]], b: [[1]], c: [[1]], initial: [1, 1], outputs: y", "'initial' has 2 values"},
      {"a: [[1]], b: [1], c: [[1]], outputs: y", "b: expected a matrix as a list of rows"},
      {"a: [[k]], b: [[1]], c: [[1]], outputs: y", "f:1:18: 'k' is not a number"},
      {"a: [[1]], b: [[1]], c: [[1]], outputs: u", "'u' is both an input and an output"},
      {"a: [[1]], b: [[1]], outputs: y", "needs 'c'"}};
  for (const auto& [keys, error] : cases) {
    EXPECT_THAT(LinearPlantFile("{inputs: u, " + keys + "}").errors,
                testing::ElementsAre(testing::HasSubstr(error)))
        << keys;
  }
}

}  // namespace
}  // namespace takt
