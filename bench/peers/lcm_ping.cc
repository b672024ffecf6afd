// usage: bench_lcm_ping [COUNT]
// With a count it pings at 1 kHz and prints each round trip in nanoseconds. Without, it answers pings.
#include <lcm/lcm.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

namespace {

using Steady = std::chrono::steady_clock;
using Ping = std::array<Steady::time_point, 16>;  // about as long as a frame with one signal

void Answer(const lcm_recv_buf_t* ping, const char* /*channel*/, void* /*unused*/) {
  lcm_publish(ping->lcm, "pong", ping->data, ping->data_size);
}

void NoteRoundTrip(const lcm_recv_buf_t* pong, const char* /*channel*/, void* trips) {
  const Steady::time_point sent = static_cast<const Ping*>(pong->data)->front();
  static_cast<std::vector<Steady::duration>*>(trips)->push_back(Steady::now() - sent);
}

}  // namespace

int main(int argc, char** argv) {
  lcm_t* lcm = lcm_create("udpm://239.255.76.67:7667?ttl=0");
  if (lcm == nullptr) return 1;
  if (argc == 1) {
    lcm_subscribe(lcm, "ping", Answer, nullptr);
    while (lcm_handle(lcm) == 0) {
    }
    return 1;
  }
  std::vector<Steady::duration> trips;
  lcm_subscribe(lcm, "pong", NoteRoundTrip, &trips);
  Steady::time_point next = Steady::now();
  for (int left = std::atoi(argv[1]); left > 0; --left) {
    std::this_thread::sleep_until(next += std::chrono::milliseconds(1));
    const Ping ping{Steady::now()};
    lcm_publish(lcm, "ping", ping.data(), sizeof ping);
    lcm_handle_timeout(lcm, 100);
  }
  for (const Steady::duration trip : trips) std::printf("%lld\n", static_cast<long long>(trip.count()));
}
