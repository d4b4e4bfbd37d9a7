/* The joins and leaves that are asked for, each as a transaction that is queued as a job. */
#pragma once

#include "igmphd/engine/transaction.h"

/* Adds a hold to each group, except to a group that the same client holds already. */
void request_join(struct engine *engine, struct transaction *transaction);

/* Releases one hold on each group, or refuses if one of them has none. */
void request_leave(struct engine *engine, struct transaction *transaction);

/* Releases every runtime hold on the groups; on every interface if none is named. */
void request_leave_all(struct engine *engine, struct transaction *transaction);

/* Releases all that transaction->client holds. It needs no groups, and cannot fail. */
void request_leave_client(struct engine *engine, struct transaction *transaction);

/* Releases, on every interface, the client holds that were inherited and not renewed. */
void request_leave_unclaimed(struct engine *engine, struct transaction *transaction);
