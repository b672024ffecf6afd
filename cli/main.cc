#include "cli/command.h"
#include "cli/environment.h"

int main(int argc, char** argv) { return takt::cli::Main(argc, argv, takt::cli::HostEnvironment()); }
