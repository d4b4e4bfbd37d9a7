/* Finds the channels that a list has on a group. */
#pragma once

#include "lib/lists/list.h"

/* Sorts the entries of a list by their first groups, and keeps the order of equal ones. */
int list_index_sort(struct list *list);

/* Merges repeated ranges, sorts the entries, and makes the index. Nothing can be added later. */
int list_index_make(struct list *list);

/* Adds the channels of a group in such a list to `out`: those for `interface`, or all for "". */
int list_index_find(const struct list *list, const char *interface, uint32_t group,
                    struct channels *out);

/* True if a stream is that of one of those channels. It uses `room` for them. */
bool list_index_matches(const struct list *list, const char *interface, uint32_t group,
                        uint32_t source, uint16_t port, struct channels *room);
