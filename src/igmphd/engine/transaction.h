/*
 * The one way in which holds change. It takes some interfaces from one set of holds to another, all
 * of them or none: survey, check the limits, reserve room, save, add, release. Only the steps up to
 * the saving can fail, and nothing that stays is ever absent, since the releases come last.
 */
#pragma once

#include "igmphd/engine/transaction_parts.h"

/* Adds an interface that the transaction changes. Only the first cannot fail. */
int transaction_add_name(struct transaction *transaction, const char *name, bool may_be_partial);

/* The next three are for a step of the job to return. */

/* Works out what would change, on transaction->interface if no name was added. `next` follows. */
int transaction_survey(struct transaction *transaction, int (*next)(struct job *job));

/* Makes the change that was surveyed, and ends the transaction. */
int transaction_commit(struct job *job);

/* Ends a transaction that has changed nothing yet. */
int transaction_end(struct transaction *transaction, int result);

/* Does a silent transaction without returning to the loop. No job may be under way. */
int transaction_run_silently(struct engine *engine, struct transaction *transaction,
                             uint64_t now_ms);
