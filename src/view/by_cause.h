/* Sorts the streams that were examined by their link, and by the cause that ends them. */
#pragma once

#include "client/evidence.h"
#include "trace/stages.h"

/* The streams of one link that one cause ends. */
struct affected {
    const struct stream *const *streams;
    size_t count;
    struct stages stages; /* of the first */
    char *remedy;         /* as remedy_write() gives it */
};

/* Zeroed, it is empty. */
struct by_cause {
    const struct stream **streams;
    struct affected *all; /* by link, and then by how far the streams get */
    size_t count, capacity;
    size_t findings;
};

/* Sorts the streams of a trace into an empty `by_cause`. */
int by_cause_make(struct by_cause *by_cause, const struct trace *trace, const struct ctl *ctl);

/* Gives the affected groups as a list of items for people, or NULL. */
json_t *by_cause_list_groups(const struct affected *affected);

/* Returns what is worth knowing beside the findings, as a list of notes, or NULL. */
json_t *by_cause_notes(const struct by_cause *by_cause, const struct evidence *evidence);

/* Frees the contents. */
void by_cause_clear(struct by_cause *by_cause);
