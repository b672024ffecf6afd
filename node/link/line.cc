#include "node/link/line.h"

#include <poll.h>
#include <pthread.h>

#include <algorithm>
#include <csignal>
#include <thread>

namespace takt {

void LinkLine::Join(std::unique_ptr<LinkTurns> link) {
  const std::lock_guard lock(mutex_);
  joining_.push_back(std::move(link));
  if (!serving_) std::thread([self = shared_from_this()] { self->Serve(); }).detach();
  serving_ = true;
  Wake();
}

bool LinkLine::Admit(Links& links) {
  const std::lock_guard lock(mutex_);
  std::ranges::move(joining_, std::back_inserter(links));
  joining_.clear();
  serving_ = !links.empty();
  return serving_;
}

void LinkLine::Serve() {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
  pthread_setname_np(pthread_self(), "takt-device");
  Links links;
  std::vector<pollfd> watched;
  while (Admit(links)) {
    LinkTurns::Company company{hangs_from_, {}, false};
    LinkClock::time_point next = LinkClock::time_point::max();
    watched.clear();
    for (const auto& link : links) {
      company.round += link->usual();
      company.any_works = company.any_works || link->any_works();
      next = std::min(next, link->NextTurn());
      watched.push_back({link->descriptor(), POLLIN, 0});
    }
    watched.push_back({bell_.descriptor(), POLLIN, 0});
    const Duration left = std::max<Duration>(next - LinkClock::now(), {});
    const timespec timeout{left.count() / 1'000'000'000, left.count() % 1'000'000'000};
    ::ppoll(watched.data(), watched.size(), &timeout, nullptr);
    if (watched.back().revents != 0) bell_.Clear();
    for (std::size_t i = 0; i < links.size(); ++i) {
      const Duration others = company.round - links[i]->usual();
      const bool stays = links[i]->Take(watched[i].revents != 0, company);
      company.round = others + links[i]->usual();
      if (!stays) links[i].reset();
    }
    std::erase(links, nullptr);
  }
}

}  // namespace takt
