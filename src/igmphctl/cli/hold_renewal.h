/* Keeps a command's connection, and with it its hold, alive through a restart of the daemon. */
#pragma once

#include "igmphctl/cli/cli.h"

/* Connects again after the connection was lost. Gives up if no daemon answers for 5 s. */
int hold_renewal_reconnect(struct ctl *ctl);

/*
 * Takes over the connection of a command that has joined with a hold on `groups`. From then on a
 * thread joins again whenever it is lost. If that fails, the thread sends the process a SIGTERM.
 */
int hold_renewal_start(struct ctl *ctl, const char *interface, const struct group_set *groups,
                       bool deliver);

/* Returns why a hold has ended, or 0 if none has. */
int hold_renewal_failure(struct ctl *ctl);
