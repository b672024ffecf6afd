#include "services/sync_master/master_service.h"

#include "core/digest.h"
#include "lib/rpc/changeover.h"
#include "lib/rpc/names.h"
#include "lib/rpc/transport.h"

namespace takt {

class MasterService::Impl final : public Control, private Changeover::Runner {
 public:
  Impl(const std::shared_ptr<const Plan>& plan, VersionStore& versions, AnnouncingLoop& loop, Duration origin,
       const Endpoint& listen)
      : loop_(loop), origin_(origin), changeover_(versions, plan, *this, origin), server_(*this, listen) {}

  std::uint16_t port() const { return server_.port(); }
  void MoveTo(const std::string& host) { server_.MoveTo(host); }

  void Review() {
    const std::lock_guard lock(mutex_);
    NoteSwitch();
    changeover_.Expire();
  }

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& /*call*/) override {
    Review();
    const std::shared_ptr<const Plan> plan = changeover_.running();
    RequireSystem(*plan, request.system());
    v1::SystemStatus status;
    status.set_system(plan->name);
    status.set_version(VersionText(plan->version));
    return status;
  }

  v1::ApplyResponse Apply(const v1::ApplyRequest& request, const CallContext& call) override {
    const std::lock_guard lock(mutex_);
    NoteSwitch();
    RequireSystem(*changeover_.running(), request.system());
    return changeover_.Take(request, call);
  }

  void Subscribe(const v1::SubscribeRequest& /*request*/, const CallContext& /*call*/,
                 const Sink<v1::Telemetry>& /*sink*/) override {
    throw NotForAMaster();
  }
  void Watch(const v1::WatchRequest& /*request*/, const CallContext& /*call*/,
             const Sink<v1::SignalValue>& /*sink*/) override {
    throw NotForAMaster();
  }
  v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& /*request*/,
                                          const CallContext& /*call*/) override {
    throw NotForAMaster();
  }
  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& /*request*/,
                                    const CallContext& /*call*/) override {
    throw NotForAMaster();
  }
  v1::Injection Inject(const v1::InjectRequest& /*request*/, const CallContext& /*call*/) override {
    throw NotForAMaster();
  }

 private:
  static ApiError NotForAMaster() {
    return {ApiError::Code::kUnimplemented, "this is a sync master; ask the gateway"};
  }

  void NoteSwitch() {
    if (!staged_ || !loop_.InForce(*staged_)) return;
    running_ = std::move(staged_);
    changeover_.Switched();
  }

  Instant Now() override { return kOrigin + (SinceEpoch() - origin_); }
  void Stage(std::shared_ptr<const Plan> plan) override {
    staged_ = loop_.Prepare(plan);
    posted_ = false;
  }
  void SwitchAt(Instant at) override {
    loop_.SwitchAt(*staged_, at);
    posted_ = true;
  }
  bool CallOff() override {
    if (posted_ && !loop_.CallOff()) return false;
    staged_.reset();
    return true;
  }

  AnnouncingLoop& loop_;
  Duration origin_;
  std::mutex mutex_;
  std::unique_ptr<AnnouncingLoop::Version> running_;  // null for the first
  std::unique_ptr<AnnouncingLoop::Version> staged_;
  bool posted_ = false;
  Changeover changeover_;
  ControlServer server_;
};

MasterService::MasterService(const std::shared_ptr<const Plan>& plan, VersionStore& versions,
                             AnnouncingLoop& loop, Duration origin, const Endpoint& listen)
    : impl_(std::make_unique<Impl>(plan, versions, loop, origin, listen)) {}

MasterService::~MasterService() = default;

std::uint16_t MasterService::port() const { return impl_->port(); }

void MasterService::MoveTo(const std::string& host) { impl_->MoveTo(host); }

void MasterService::Review() { impl_->Review(); }

}  // namespace takt
