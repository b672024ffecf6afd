# The component `runtime`: the program, its manual, the examples, and what a host needs to run it as a service.
include(GNUInstallDirs)
set(takt_data ${CMAKE_INSTALL_DATADIR}/takt)

install(TARGETS takt COMPONENT runtime)
install(DIRECTORY examples DESTINATION ${takt_data} COMPONENT runtime USE_SOURCE_PERMISSIONS
  PATTERN build EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY deploy/ DESTINATION ${takt_data} COMPONENT runtime
  PATTERN debian EXCLUDE PATTERN systemd EXCLUDE PATTERN udev EXCLUDE PATTERN *.service EXCLUDE)
install(FILES deploy/systemd/services.conf DESTINATION ${takt_data} COMPONENT runtime)
install(FILES schema/takt.schema.json DESTINATION ${takt_data} COMPONENT runtime)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT runtime)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT runtime)

# systemd looks in lib/ on every architecture.
file(GLOB units CONFIGURE_DEPENDS deploy/*/*.service)
install(FILES ${units} DESTINATION lib/systemd/system COMPONENT runtime)
install(FILES deploy/systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME takt.conf COMPONENT runtime)
install(FILES deploy/udev/51-takt.rules DESTINATION lib/udev/rules.d COMPONENT runtime)

# Installs what `takt COMMAND` prints as the file `path`. A path that ends in .gz is compressed.
function(takt_install_output command path)
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR " " emulator)
  cmake_path(GET path FILENAME name)
  cmake_path(GET path PARENT_PATH folder)
  if(name MATCHES "\\.gz$")
    set(filter "COMMAND gzip -9n")
  endif()
  # In the build folder's top, where its owner can remove what an install as root leaves.
  set(made ${PROJECT_BINARY_DIR}/installed-${command})
  install(CODE "
    file(REMOVE \"${made}\")
    execute_process(COMMAND ${emulator} \"$<TARGET_FILE:takt>\" ${command} ${filter}
      OUTPUT_FILE \"${made}\" COMMAND_ERROR_IS_FATAL ANY)" COMPONENT runtime)
  install(FILES ${made} DESTINATION ${folder} RENAME ${name} COMPONENT runtime)
endfunction()

takt_install_output(manual ${CMAKE_INSTALL_MANDIR}/man1/takt.1.gz)
takt_install_output(completion ${CMAKE_INSTALL_DATADIR}/bash-completion/completions/takt)
