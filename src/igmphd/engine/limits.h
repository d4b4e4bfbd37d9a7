/* The limits on memberships, held against what a survey has found before any range is expanded. */
#pragma once

#include "igmphd/engine/transaction_parts.h"

/* Refuses a transaction that would grow past a limit, and cuts the changes that may be cut. */
int limits_check(struct transaction *transaction);

/* Check the sources of each group: first the new sources, then with the existing sources. */
change_stage limits_count_sources, limits_check_sources;
