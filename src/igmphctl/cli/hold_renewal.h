/* Keeps a command's connection, and with it its hold, alive through a restart of the daemon. */
#pragma once

#include "igmphctl/cli/cli.h"

/* Connects again. Gives up after 5 s, or on input at `end_fd`, which may be -1. */
int hold_renewal_reconnect(struct cli *cli, int end_fd);

/*
 * Takes over the connection of a command that has joined with a hold on `groups`. From then on a
 * thread joins again whenever it is lost. If that fails, the thread sends the process a SIGTERM.
 */
int hold_renewal_start(struct cli *cli, const char *interface, const struct group_set *groups,
                       bool deliver);

/* Ends the holds, so that their groups are left. Returns why a hold had failed, or 0. */
int hold_renewal_end(struct cli *cli);
