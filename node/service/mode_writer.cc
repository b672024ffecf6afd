#include "node/service/mode_writer.h"

#include <spdlog/spdlog.h>

#include <filesystem>
#include <utility>

#include "lib/platform/file.h"

namespace takt {
namespace {

constexpr std::chrono::milliseconds kPauseAfterModeWrite{100};
constexpr std::chrono::milliseconds kPauseAfterFailedModeWrite{1000};

}  // namespace

ModeWriter::ModeWriter(std::string path)
    : path_(std::move(path)), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void ModeWriter::Post(std::string text) {
  const std::scoped_lock lock(mutex_);
  waiting_ = std::move(text);
  posted_.notify_one();
}

void ModeWriter::Run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (posted_.wait(lock, stop, [this] { return waiting_.has_value(); })) {
    const bool last = stop.stop_requested();
    std::string text = std::exchange(waiting_, std::nullopt).value_or("");
    lock.unlock();
    const bool written = Write(text);
    lock.lock();
    if (last) return;
    if (!written && !waiting_) waiting_ = std::move(text);
    posted_.wait_for(lock, stop, written ? kPauseAfterModeWrite : kPauseAfterFailedModeWrite,
                     [] { return false; });
  }
}

bool ModeWriter::Write(const std::string& text) {
  try {
    if (path_.empty()) throw std::runtime_error("the node has no home folder");
    std::error_code ignored;  // the write tells of it
    std::filesystem::create_directories(std::filesystem::path(path_).parent_path(), ignored);
    WriteDurably(path_, text);
  } catch (const std::exception& error) {
    if (!std::exchange(failing_, true)) {
      spdlog::warn(
          "cannot store the modes{}: {}; a restart may lose them, so set TAKT_APPLIED to a writable folder",
          path_.empty() ? "" : " in " + path_, error.what());
    }
    return false;
  }
  if (std::exchange(failing_, false)) spdlog::info("the modes are stored again");
  return true;
}

}  // namespace takt
