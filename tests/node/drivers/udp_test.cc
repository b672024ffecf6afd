#include <fmt/core.h>
#include <poll.h>

#include "lib/platform/address.h"
#include "lib/platform/descriptor.h"
#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

using namespace std::string_literals;

// The other end, on a free port of a loopback address.
struct UdpRig {
  explicit UdpRig(const std::string& host = "127.0.0.1") {
    sockaddr_in address = Resolve({host, 0});
    socklen_t size = sizeof address;
    Checked(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), size), "bind");
    Checked(::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size), "getsockname");
    port = ntohs(address.sin_port);
  }

  void Send(std::uint16_t to, const std::string& packet) const {
    const sockaddr_in address = Resolve({"127.0.0.1", to});
    ::sendto(socket.get(), packet.data(), packet.size(), 0, reinterpret_cast<const sockaddr*>(&address),
             sizeof address);
  }

  std::string Receive() const {
    pollfd readable{socket.get(), POLLIN, 0};
    std::string packet(100, '\0');
    packet.resize(::poll(&readable, 1, 5000) == 1
                      ? static_cast<std::size_t>(::recv(socket.get(), packet.data(), 100, 0))
                      : 0);
    return packet;
  }

  Descriptor socket{::socket(AF_INET, SOCK_DGRAM, 0)};
  std::uint16_t port = 0;
};

TEST(UdpDevice, UnpacksOnlyPacketsOfItsSizeFromItsHostAndOnlyWhileTheyAreNew) {
  const std::uint16_t port = UdpRig().port;
  const auto device =
      DescribedDevice(HardwareDriver("udp"),
                      fmt::format("{{listen: '127.0.0.1:{}', only_from: 127.0.0.1, max_age: 500ms, read: "
                                  "{{z: bool, a: single, m: {{format: int16, scale: 0.5}}}}}}",
                                  port))
          .Open();
  EXPECT_EQ(device->Read(0, kOrigin), std::nullopt);
  const UdpRig rig;
  rig.Send(port, "\x01\x00\x00\xC0\x3F\xFE\xFF"s);
  rig.Send(port, std::string(6, '\0'));
  rig.Send(port, std::string(8, '\0'));
  UdpRig("127.0.0.2").Send(port, std::string(7, '\0'));
  EXPECT_TRUE(ReadsSoon(*device, 0, Value::Bool(true)));
  EXPECT_TRUE(ReadsSoon(*device, 1, Value::Real(1.5)));
  EXPECT_TRUE(DeviceSoon([&](Instant at) {
    const std::optional<Value> value = device->Read(2, at);
    EXPECT_EQ(value.value_or(Value::Real(-1)), Value::Real(-1));
    return !value;
  }));
}

TEST(UdpDevice, SendsAnInstantsOutputsAsOnePacketAndRepeatsTheLastOnExit) {
  const UdpRig rig;
  auto device =
      DescribedDevice(HardwareDriver("udp"),
                      fmt::format("{{send_to: '127.0.0.1:{}', write: {{b: uint8, a: double}}}}", rig.port))
          .Open();
  device->Write(0, kOrigin, Value::Real(300));
  device->Write(1, kOrigin, Value::Real(-2));
  EXPECT_TRUE(device->Flush(kOrigin));
  device.reset();
  for (int copy = 0; copy < 3; ++copy) EXPECT_EQ(rig.Receive(), "\xFF\0\0\0\0\0\0\0\xC0"s);
}

}  // namespace
}  // namespace takt
