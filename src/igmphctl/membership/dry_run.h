/* What --dry-run prints for join and leave. */
#pragma once

#include "igmphctl/cli/cli.h"

/* Reads the groups as groups_read() does, and only prints their channels. */
int dry_run_print(struct cli *cli);
