/* The stages of a transaction that count what would change. They read, and expand no range. */
#pragma once

#include "igmphd/engine/transaction_parts.h"

/* Works out the settings, and the groups that are to get a hold. */
change_stage survey_resolve;

/* Count the holds to add, and the holds to release. */
change_stage survey_joins, survey_leaves;

/* Count the holds by which a configuration delivers single groups. */
change_stage survey_added_deliveries, survey_released_deliveries;

/* Works out a configuration's groups again, once the limits have room for them. */
change_stage survey_resolve_again;

/* True if a membership has a hold of the kind that the transaction releases. */
bool survey_is_held(const struct transaction *transaction, struct membership found);

/* True if a membership in the transaction's scope is to lose a hold. */
bool survey_is_released(const struct transaction *transaction, struct membership found);

/* True if a configuration no longer delivers a membership by itself. */
bool survey_loses_delivery(const struct transaction *transaction, struct membership found);

/* True if a membership that is to lose a hold ends with that. */
bool survey_ends(const struct transaction *transaction, struct membership found);

/* True if a membership gets no hold, since a config file or a client holds a group only once. */
bool survey_is_held_already(const struct transaction *transaction, struct membership found);

/* Goes on with the stage's scan of `set`. Its reader is given the transaction. */
bool survey_scan(struct transaction *transaction, const struct group_set *set, bool with_pairs,
                 scan_reader *reader);

/* Returns the change that a stage is working on. */
static inline struct iface_change *survey_change(const struct transaction *transaction) {
    return &transaction->changes[transaction->position];
}
