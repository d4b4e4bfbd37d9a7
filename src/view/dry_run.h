/* What --dry-run prints for join and leave. */
#pragma once

#include "client/ctl.h"

/* Reads the groups as groups_read() does, and only prints their channels. */
int dry_run_print(struct ctl *ctl);
