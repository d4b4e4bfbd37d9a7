/* The joins that a command makes: one for each interface in cli->list, and all of them or none. */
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

/* Joins all of cli->list, or none of it. */
int joins_make(struct cli *cli, struct joins *joins);

/* Prints the note in the reply to a join, unless this command has printed one. */
void joins_print_note(struct cli *cli, const json_t *reply);

/* Waits until each group has been reported, and shows the progress on a terminal. */
int joins_await_reports(struct cli *cli, const struct joins *joins);

/* Has the client holds of the joins renewed for as long as this process lasts. */
int joins_keep(struct cli *cli, struct joins *joins);

/* Makes joins with client holds, prints their warnings and keeps them. */
int joins_make_and_keep(struct cli *cli, bool deliver, bool awaits_reports);

/* Frees the contents. */
void joins_clear(struct joins *joins);
