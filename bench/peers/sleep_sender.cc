// usage: bench_sleep_sender PORT COUNT
// The plain way to send at 1 kHz: sleep until an absolute instant, then send a double to loopback.
#include <netinet/in.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <cstdlib>
#include <ctime>

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const sockaddr_in to{AF_INET, htons(static_cast<in_port_t>(std::atoi(argv[1]))), {htonl(INADDR_LOOPBACK)}};
  const int out = socket(AF_INET, SOCK_DGRAM, 0);
  mlockall(MCL_CURRENT);
  timespec next{};
  clock_gettime(CLOCK_MONOTONIC, &next);
  for (int left = std::atoi(argv[2]); left > 0; --left) {
    next.tv_nsec += 1'000'000;
    next.tv_sec += next.tv_nsec / 1'000'000'000;
    next.tv_nsec %= 1'000'000'000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, nullptr);
    const double value = left;
    if (sendto(out, &value, sizeof value, 0, reinterpret_cast<const sockaddr*>(&to), sizeof to) < 0) return 1;
  }
}
