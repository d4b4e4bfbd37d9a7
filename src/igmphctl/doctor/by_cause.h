/* Sorts the streams that were examined by their link, and by the cause that ends them. */
#pragma once

#include "igmphctl/doctor/evidence.h"
#include "igmphctl/doctor/stages/stages.h"

/* The streams of one link that have the same findings. */
struct cause_group {
    const struct traced_stream *const *streams;
    size_t count;
    struct stages stages;        /* of the first */
    char *remedies[STAGE_COUNT]; /* of remedy_write(), or NULL without a finding */
};

/* Zeroed, it is empty. */
struct by_cause {
    const struct traced_stream **streams;
    struct cause_group *all; /* by link, and then by how far the streams get */
    size_t count, capacity;
    size_t findings;
};

/* Sorts the streams that were followed into an empty `by_cause`. */
int by_cause_make(struct by_cause *by_cause, const struct evidence *evidence,
                  const struct cli *cli);

/* Gives the affected groups as a list of items for people, or NULL. */
json_t *by_cause_list_groups(const struct cause_group *affected);

/* Frees the contents. */
void by_cause_clear(struct by_cause *by_cause);
