/* The limits on memberships, held against what a survey has found before any range is expanded. */
#pragma once

#include "igmphd/engine/transaction_parts.h"

/* Refuses a transaction that would grow past a limit, and cuts the changes that may be cut. */
int limits_check(struct transaction *transaction);

/* Do the same for the sources of each group: among the new ranges, and then with those held. */
change_stage limits_cover_sources, limits_check_sources;
