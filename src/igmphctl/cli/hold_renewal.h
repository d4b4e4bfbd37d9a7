/* Keeps a command's connection, and with it its hold, alive through a restart of the daemon. */
#pragma once

#include "igmphctl/cli/cli.h"

/* Connects again. Gives up if no daemon answers for 5 s, or `end_fd`, which may be -1, has input.
 */
int hold_renewal_reconnect(struct ctl *ctl, int end_fd);

/*
 * Takes over the connection of a command that has joined with a hold on `groups`. From then on a
 * thread joins again whenever it is lost. If that fails, the thread sends the process a SIGTERM.
 */
int hold_renewal_start(struct ctl *ctl, const char *interface, const struct group_set *groups,
                       bool deliver);

/* Ends the holds, so that the daemon leaves their groups. Returns why one had ended before, or 0.
 */
int hold_renewal_end(struct ctl *ctl);
