/* Runs a started daemon: signals, and readiness, status and watchdog for systemd. */
#pragma once

#include "igmphd/daemon.h"
#include "igmphd/runtime_dir.h"

/* Holds back the signals that service_run() handles, so that none ends a daemon that starts. */
void service_block_signals(void);

/* Runs the event loop until a signal has stopped the daemon. */
int service_run(struct daemon *daemon, const struct runtime_dir *directory, bool can_hand_over,
                struct error *error);
