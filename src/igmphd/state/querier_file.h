/* RUNTIME_DIR/querier.INDEX: the older querier that a link's IGMP has fallen back to. */
#pragma once

#include "lib/base/util.h"

struct saved_querier {
    uint32_t version, address;
    uint32_t until_s;         /* on the calendar clock */
    uint32_t carrier_changes; /* of the link, which may be on another network after the next */
};

/* Replaces the file of a link, atomically. */
int querier_file_save(int directory_fd, int index, const struct saved_querier *querier);

/* Reads it. Returns false if there is none, or none that can be read. */
bool querier_file_load(int directory_fd, int index, struct saved_querier *querier);

/* Removes it. */
void querier_file_remove(int directory_fd, int index);
