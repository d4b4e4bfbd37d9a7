/* What a link has thrown away on receiving it. */
#pragma once

#include "lib/linux/links.h"

struct link_drops {
    uint64_t all;
    uint64_t bad_length; /* a part of `all`; not every driver tells it apart */
    uint64_t missed;     /* not in `all`: the card had no room for them */
};

/* Returns the counts of a link, or zeros if it has gone. */
struct link_drops link_drops_read(struct links *links, int index);
