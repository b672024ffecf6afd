#pragma once

namespace takt {

// Sends spdlog's lines to standard error.
void StartLog();

// For a service, once, before it starts a thread or loads a plugin. From then on no thread waits for the
// reader of standard error or standard output: spdlog, stdio and iostreams all write to a QueuedOutput.
// spdlog's own queue would not do. It misses what plugins print, and waits for its thread without a bound.
void QueueLog();

// Waits up to a second for the queued lines to be written. The exit of the process does so too.
void FlushLog();

}  // namespace takt
