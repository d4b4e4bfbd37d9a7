/* The joins that a command makes: one for each interface in ctl->list, and all of them or none. */
#pragma once

#include "igmphctl/cli/cli.h"

/* The flags of the method Join. */
struct join_request {
    bool deliver, hold, allow_missing;
};

/* The join on one interface. */
struct joined {
    json_t *reply;
    struct client client; /* that has its holds */
};

/* Whoever makes them sets `request`, and zeroes the rest. */
struct joins {
    struct join_request request;
    struct joined *all;
    size_t count;
    uint64_t start_ms;
};

/* Joins all of ctl->list, or none of it. */
int joins_make(struct ctl *ctl, struct joins *joins);

/* Waits until each group has been reported, and shows the progress on a terminal. */
int joins_await_reports(struct ctl *ctl, const struct joins *joins);

/* Has the client holds of the joins renewed for as long as this process lasts. */
int joins_keep(struct ctl *ctl, struct joins *joins);

/* Makes joins with client holds, prints their warnings and keeps them. */
int joins_make_and_keep(struct ctl *ctl, bool deliver, bool awaits_reports);

/* Frees the contents. */
void joins_clear(struct joins *joins);
