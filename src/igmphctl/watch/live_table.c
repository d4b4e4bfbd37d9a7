#include "igmphctl/watch/live_table.h"

#include "igmphctl/capture/packet_ring.h"

#define WAIT_FOR_LISTING_S 0.01
#define RELIST_S 1.0
#define RELISTED_PER_S 10000.0 /* a longer list is read less often, so that it takes little CPU */

/* The links are followed even while the daemon is away. */
static int take_listing(struct live *live) {
    if (live->listed == 0) {
        traffic_relist(&live->traffic, &live->listing.traffic);
        group_set_move(&live->unjoined, &live->listing.unjoined);
        live->has_files = live->listing.lineup.has_files;
    }
    live->trouble = live->listing.ctl.error;
    const int r = capture_follow(&live->capture, &live->traffic, &live->trouble);
    traffic_watch(&live->traffic, capture_now_s(&live->capture));
    live->has_trouble = r < 0 || live->listed < 0;
    live->ask_at_ms =
        clock_now_ms() +
        (uint64_t)(MAX(RELIST_S, (double)live->traffic.count / RELISTED_PER_S) * 1000);
    return r < 0 ? r : live->listed;
}

int live_open(struct live *live, struct ctl *ctl, const struct group_set *named, double sample_s) {
    live->traffic.settings.named = named->count > 0 ? named : NULL;
    live->loop = ctl->loop;
    live->listing = (struct listing){ctl_for_thread(ctl), named};
    const struct client impatient = live->listing.ctl.client;
    live->listing.ctl.client = (struct client)CLIENT_INIT;
    live->listed = listing_ask(&live->listing);
    live->listing.ctl.client = impatient;
    const int r = take_listing(live);
    if (r < 0)
        ctl->error = live->trouble;
    const double now_s = capture_now_s(&live->capture);
    traffic_start(&live->traffic, now_s, now_s + sample_s);
    return r;
}

static void *ask(void *context) {
    struct live *live = context;
    thread_give_way();
    live->listed = ctl_daemon_is_stopped(&live->listing.ctl)
                       ? FAIL(&live->listing.ctl.error, CTL_UNREACHABLE, "igmphd has stopped")
                       : listing_ask(&live->listing);
    return NULL;
}

bool live_follow(struct live *live) {
    if (clock_now_ms() < live->ask_at_ms || !thread_poll(&live->asking, ask, live, true))
        return false;
    take_listing(live);
    return true;
}

static bool count_until(struct live *live, double end_s, double wait_max_s) {
    const double left_s = end_s + TAP_STRAGGLERS_S - capture_now_s(&live->capture);
    const double wait_s =
        MIN(left_s, live->asking.is_running ? MIN(WAIT_FOR_LISTING_S, wait_max_s) : wait_max_s);
    capture_read(&live->capture, &live->traffic, live->loop,
                 wait_s > 0 ? (int)(wait_s * 1000) + 1 : 0);
    if (left_s <= 0)
        live->drops = capture_drops(&live->capture, &live->traffic);
    return left_s <= 0;
}

bool live_count(struct live *live, double wait_max_s) {
    return count_until(live, live->traffic.clock.sample_end_s, wait_max_s);
}

void live_sample(struct live *live, double sample_s) {
    traffic_sample(&live->traffic,
                   MAX(live->traffic.clock.sample_end_s + sample_s, capture_now_s(&live->capture)));
}

void live_finish(struct live *live) {
    const double now_s = capture_now_s(&live->capture);
    while (!count_until(live, now_s, LIVE_WAIT_S))
        continue;
    traffic_finish(&live->traffic, now_s);
}

void live_close(struct live *live) {
    if (live->asking.is_running)
        pthread_join(live->asking.thread, NULL);
    capture_clear(&live->capture);
    traffic_clear(&live->traffic);
    listing_clear(&live->listing);
    group_set_clear(&live->unjoined);
}
