# Programs that the system tests run.
