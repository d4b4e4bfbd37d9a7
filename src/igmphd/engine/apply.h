/* The stages of a transaction that touch an interface. Only the first two can fail. */
#pragma once

#include "igmphd/engine/transaction_parts.h"

/* Make the interface and keep it, and make room for its new memberships. */
change_stage apply_pin, apply_reserve;

/* Gives that room back. */
change_stage apply_cancel;

/* These make the change, in this order. */
change_stage apply_interim_protocol, apply_add_deliveries, apply_interim_delivery, apply_add,
    apply_drop_leaves, apply_release, apply_final_delivery, apply_release_deliveries,
    apply_settings;

/* Lets the interface and its managed link catch up, after a change or its cancelling. */
change_stage apply_unpin;

/* True if the request is saved whole beforehand. Other holds are noted as they change. */
static inline bool apply_saves_first(const struct transaction *transaction) {
    return !transaction->is_silent && (HOLDERS_OF(transaction->holder) & HOLDERS_RUNTIME);
}
