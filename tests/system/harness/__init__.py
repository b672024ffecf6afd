"""Processes, ports and network namespaces for the system tests and the benchmarks."""
