include(${PROJECT_SOURCE_DIR}/cmake/drivers.cmake)
add_library(takt_drivers STATIC conversion.cc ${CMAKE_CURRENT_BINARY_DIR}/drivers.cc)
target_link_libraries(takt_drivers PUBLIC takt_link PRIVATE nlohmann_json::nlohmann_json takt_warnings)

takt_driver(can WITH can_layout.cc can_link.cc can_signal.cc can_socket.cc dbc.cc dbc_choice.cc dbc_statements.cc)

takt_driver(evdev WITH encoder_count.cc input_device.cc)

takt_driver(file WITH device_file.cc pwm_channel.cc w1_thermometer.cc)

takt_driver(gpio NEEDS "libgpiod>=1.5" PACKAGE libgpiod-dev WITH gpio_line.cc)

set(modbus_files modbus_link.cc modbus_request.cc modbus_settings.cc)
takt_driver(modbus_rtu NEEDS libmodbus PACKAGE libmodbus-dev WITH ${modbus_files})
takt_driver(modbus_tcp NEEDS libmodbus PACKAGE libmodbus-dev WITH ${modbus_files})

takt_driver(mqtt NEEDS "libmosquitto>=2.0;openssl" PACKAGE libmosquitto-dev
  WITH mqtt_connection.cc mqtt_link.cc mqtt_secrets.cc)
target_sources(takt_drivers PRIVATE mqtt_payload.cc)

takt_driver(udp)

takt_driver(watchdog)

configure_file(drivers.cc.in drivers.cc @ONLY)
