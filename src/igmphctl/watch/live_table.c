#include "igmphctl/watch/live_table.h"

#define WAIT_FOR_THREAD_S 0.01
#define RELIST_S 1.0
#define RELISTED_PER_S 10000.0 /* a longer list is read less often, so that it takes little CPU */

static void take_joined(struct live_table *live, double now_s) {
    struct joined_groups *joined = &live->joined;
    const double pause_s = MAX(RELIST_S, (double)joined->listing.count / RELISTED_PER_S);
    if (live->listed > 0) {
        group_set_move(&live->unjoined, &joined->unjoined);
        live->has_files = joined->names.has_files;
        if (channel_table_update(&live->table, &joined->listing, now_s) < 0) {
            live->listed = FAIL_MEMORY(&joined->cli.error);
            joined_groups_forget_revision(joined);
        }
    }
    group_listing_clear(&joined->listing);
    live->listing_failure = MIN(live->listed, 0);
    live->listing_error = joined->cli.error;
    live->ask_at_ms = clock_now_ms() + (uint64_t)(pause_s * 1000);
}

/* The links are followed even while the daemon is away. */
static int follow_links(struct live_table *live, enum follow_cause cause) {
    live->trouble = live->listing_error;
    const int r = capture_follow(&live->capture, &live->table, cause, &live->trouble);
    live->has_trouble = r < 0 || live->listing_failure < 0;
    return r < 0 ? r : live->listing_failure;
}

int live_open(struct live_table *live, struct cli *cli, const struct group_set *named,
              double sample_s) {
    live->table.settings.named = named->count > 0 ? named : NULL;
    live->loop = cli->loop;
    live->joined = (struct joined_groups){cli_for_thread(cli), named};
    const struct client impatient = live->joined.cli.client;
    live->joined.cli.client = (struct client)CLIENT_INIT;
    live->listed = joined_groups_ask(&live->joined);
    live->joined.cli.client = impatient;
    take_joined(live, 0);
    const int r = follow_links(live, FOLLOW_START);
    if (r < 0)
        cli->error = live->trouble;
    const double now_s = capture_now_s(&live->capture);
    channel_table_start(&live->table, now_s, now_s + sample_s);
    return r;
}

static void *ask(void *context) {
    struct live_table *live = context;
    thread_give_way();
    live->listed = cli_daemon_is_stopped(&live->joined.cli)
                       ? FAIL(&live->joined.cli.error, CLI_UNREACHABLE, "igmphd has stopped")
                       : joined_groups_ask(&live->joined);
    return NULL;
}

bool live_follow(struct live_table *live) {
    if (ring_supply_collect(&live->capture.supply))
        follow_links(live, FOLLOW_SUPPLY);
    if (clock_now_ms() < live->ask_at_ms || !thread_poll(&live->asking, ask, live, true))
        return false;
    take_joined(live, capture_now_s(&live->capture));
    follow_links(live, FOLLOW_LINKS);
    return true;
}

static bool count_until(struct live_table *live, double end_s, double wait_max_s) {
    const double left_s = end_s + RING_DELAY_S - capture_now_s(&live->capture);
    const bool awaits_thread =
        live->asking.is_running || ring_supply_is_busy(&live->capture.supply);
    const double wait_s =
        MIN(left_s, awaits_thread ? MIN(WAIT_FOR_THREAD_S, wait_max_s) : wait_max_s);
    capture_read(&live->capture, &live->table, live->loop,
                 wait_s > 0 ? (int)(wait_s * 1000) + 1 : 0);
    if (left_s <= 0)
        live->drops = capture_drops(&live->capture, &live->table);
    return left_s <= 0;
}

bool live_count(struct live_table *live, double wait_max_s) {
    return count_until(live, live->table.clock.sample_end_s, wait_max_s);
}

void live_sample(struct live_table *live, double sample_s) {
    channel_table_sample(&live->table, MAX(live->table.clock.sample_end_s + sample_s,
                                           capture_now_s(&live->capture)));
}

void live_finish(struct live_table *live) {
    const double now_s = capture_now_s(&live->capture);
    while (!count_until(live, now_s, LIVE_WAIT_S))
        continue;
    channel_table_finish(&live->table, now_s);
}

void live_close(struct live_table *live) {
    if (live->asking.is_running)
        pthread_join(live->asking.thread, NULL);
    capture_clear(&live->capture);
    channel_table_clear(&live->table);
    joined_groups_clear(&live->joined);
    group_set_clear(&live->unjoined);
}
