#pragma once

#include <functional>
#include <stdexcept>
#include <string>

#include "core/plan/plan.h"
#include "takt/v1/api.pb.h"

namespace takt {

// A refused or failed call. The message is for people.
class ApiError : public std::runtime_error {
 public:
  enum class Code : std::uint8_t {  // gRPC's numbers
    kCancelled = 1,
    kInvalid = 3,
    kDeadline = 4,
    kNotFound = 5,
    kDenied = 7,
    kExhausted = 8,
    kPrecondition = 9,
    kUnimplemented = 12,
    kInternal = 13,
    kUnavailable = 14,
  };

  ApiError(Code code, const std::string& message) : std::runtime_error(message), code_(code) {}
  Code code() const { return code_; }

 private:
  Code code_;
};

struct CallContext {
  std::string caller;  // for the log
  // A stream asks this a few times a second, and ends once it is true.
  std::function<bool()> cancelled = [] { return false; };
};

// Takes a stream's next message. Returns false to end the stream.
template <typename Message>
using Sink = std::function<bool(const Message&)>;

// takt.v1.Control without gRPC: nodes and the gateway implement it, and so does a client of either.
// Any thread may call. Failures throw ApiError.
class Control {
 public:
  virtual ~Control() = default;

  virtual v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& call) = 0;
  virtual void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                         const Sink<v1::Telemetry>& sink) = 0;
  virtual void Watch(const v1::WatchRequest& request, const CallContext& call,
                     const Sink<v1::SignalValue>& sink) = 0;
  virtual v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& request,
                                                  const CallContext& call) = 0;
  virtual v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request,
                                            const CallContext& call) = 0;
  virtual v1::Injection Inject(const v1::InjectRequest& request, const CallContext& call) = 0;
  virtual v1::ApplyResponse Apply(const v1::ApplyRequest& /*request*/, const CallContext& /*call*/) {
    throw ApiError(ApiError::Code::kUnimplemented, "this service cannot take another system file");
  }
};

}  // namespace takt
