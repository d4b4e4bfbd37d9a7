/* Chooses the interfaces of a transaction that applies its `config`, and starts it. */
#pragma once

#include "igmphd/engine/transaction.h"

/* Adds an interface that is to be reconfigured. A name may be added twice. */
int reconfigure_add_name(struct transaction *transaction, const char *name, bool may_be_partial);

/* Adds every name that is active, or that the configuration would make so. */
int reconfigure_add_all(struct transaction *transaction, bool may_be_partial);

/* The step that takes over once the names are added, or `result` says that this failed. */
int reconfigure_apply(struct transaction *transaction, int result);
