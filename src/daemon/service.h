/* Runs a started daemon: signals, and readiness, status and watchdog for systemd. */
#pragma once

#include "daemon/daemon.h"

/* Holds back the signals that service_run() handles, so that none ends a daemon that starts. */
void service_block_signals(void);

/* Runs the event loop until SIGTERM or SIGINT has been dealt with. */
int service_run(struct daemon *daemon, struct error *error);
