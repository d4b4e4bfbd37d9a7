/* The verb top. The daemon only says what is joined; the capture is ours. */
#include "base/clock.h"
#include "capture/capture.h"
#include "capture/tap.h"
#include "client/groups.h"
#include "client/joins.h"
#include "client/output.h"
#include "lists/group_text.h"
#include "verbs/verb.h"
#include "view/names.h"
#include "view/screen.h"
#include "view/traffic_report.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define WAIT_MAX_S 0.25
#define RELIST_S 1.0
#define RELISTED_PER_S 10000.0 /* a longer list is read less often, so that it takes little CPU */

struct options {
    bool join, once;
    double interval_s;
    double timeout_s; /* negative if not given */
    const char *sort;
};

struct top {
    struct ctl *ctl;
    const struct options *options;
    struct group_set groups;   /* that were named */
    struct group_set unjoined; /* of those */
    struct lineup lineup;
    struct traffic traffic;
    struct capture capture;
    struct screen screen;
    uint64_t relist_at_ms;
    double left_s;              /* of --timeout, after the sample being taken */
    double planned_s, length_s; /* of that sample, and of the last */
};

/* What one listing of the memberships gives. */
struct listing {
    struct top *top;
    struct lineup *lineup;
    struct traffic traffic;
};

/* With a few sources, each is a channel of its own, so that one which is silent shows. */
static int add_group(struct listing *listing, const char *interface, uint32_t group,
                     const json_t *sources) {
    struct traffic *traffic = &listing->traffic;
    const size_t first = traffic->joined_count;
    int r = traffic_add(traffic, interface, group);
    for (size_t i = 0; r == 0 && i < json_array_size(sources); i++) {
        const uint32_t source = ctl_address_of(json_array_get(sources, i));
        if (source != 0)
            r = traffic_add_source(traffic, source);
    }
    struct lineup_key key = {interface, group, .source_count = traffic->joined_count - first};
    key.source_count = key.source_count <= TRAFFIC_SOURCES ? key.source_count : 0;
    key.sources = key.source_count > 0 ? traffic->joined + first : NULL;
    if (r == 0)
        r = lineup_find(listing->lineup, key);
    return r < 0 ? r : traffic_add_channels(traffic, &listing->lineup->found);
}

static int add_membership(struct ctl *ctl, json_t *membership, void *context) {
    struct listing *listing = context;
    const struct traffic *traffic = &listing->traffic;
    const char *interface = message_string(membership, "interface");
    const uint32_t group = ctl_address_of(json_object_get(membership, "group"));
    if (!interface || group == 0 || (group == GROUP_ALL_HOSTS && !traffic->named))
        return 0;
    const bool first = traffic->count == 0 ||
                       strcmp(traffic->groups[traffic->count - 1].interface, interface) != 0;
    const int r = add_group(listing, interface, group, json_object_get(membership, "sources"));
    if (r == -E2BIG)
        return FAIL(&ctl->error, r,
                    "top shows at most %u groups, with %u channels; name an interface or groups",
                    TRAFFIC_GROUPS_MAX, TRAFFIC_CHANNELS_MAX);
    if (r < 0)
        return FAIL_MEMORY(&ctl->error);
    return first ? capture_add(&listing->top->capture, interface, &ctl->error) : 0;
}

static int find_unjoined(struct top *top) {
    AUTO_SET struct group_set named = {0};
    AUTO_SET struct group_set joined = {0};
    int r = group_set_flatten(&named, &top->groups);
    for (size_t i = 0; r == 0 && named.count > 0 && i < top->traffic.count; i++)
        r = group_set_add(&joined, top->traffic.groups[i].group, top->traffic.groups[i].group);
    group_set_normalise(&joined);
    group_set_clear(&top->unjoined);
    if (r < 0 || group_set_subtract(&top->unjoined, &named, &joined) < 0)
        return FAIL_MEMORY(&top->ctl->error);
    top->screen.notice[0] = '\0';
    if (top->unjoined.count > 0)
        snprintf(top->screen.notice, sizeof(top->screen.notice), "not joined: %s",
                 group_text_summary(&top->unjoined).text);
    return 0;
}

/* Each listing has a connection of its own, so that top outlives a restart of the daemon. */
static int relist(struct top *top) {
    struct ctl *ctl = top->ctl;
    CLEANUP(lineup_clear) struct lineup reloaded = {0};
    AUTO_JSON json_t *files = NULL;
    int r = lineup_ask(ctl, &files);
    const bool is_first = !top->lineup.asked;
    const bool reloads = is_first || (files && !json_equal(files, top->lineup.files));
    struct listing listing = {top, reloads ? &reloaded : &top->lineup,
                              .traffic.named = top->groups.count > 0 ? &top->groups : NULL};
    if (r == 0 && reloads)
        r = lineup_load(&reloaded, ctl, files, is_first);
    if (r == 0)
        r = ctl_stream(ctl, ctl->interface, "List", &top->groups, "memberships", add_membership,
                       &listing);
    client_close(&ctl->client);
    if (r == 0)
        traffic_inherit(&listing.traffic, &top->traffic);
    traffic_clear(r < 0 ? &listing.traffic : &top->traffic);
    if (r == 0)
        top->traffic = listing.traffic;
    if (r == 0 && reloads) {
        lineup_clear(&top->lineup);
        top->lineup = reloaded;
        reloaded = (struct lineup){0};
        top->screen.name_width = names_width(&top->lineup, false);
    }
    top->relist_at_ms =
        clock_now_ms() +
        (uint64_t)(MAX(RELIST_S, (double)top->traffic.count / RELISTED_PER_S) * 1000);
    return r < 0 ? r : find_unjoined(top);
}

/* Returns the length of the next sample. The last takes what --timeout leaves over. */
static double plan_sample(struct top *top) {
    const double interval_s = top->options->interval_s;
    const double length_s =
        top->left_s > 0 && top->left_s < 1.5 * interval_s ? top->left_s : interval_s;
    top->left_s -= length_s;
    return length_s;
}

static bool has_timed_out(const struct top *top) {
    return top->left_s < 0;
}

/* Counts packets until there is input on `fd`, or the sample ends: then it returns true. */
static bool advance(struct top *top, int fd) {
    struct traffic *traffic = &top->traffic;
    const double left_s = traffic->sample_end_s + TAP_STRAGGLERS_S - clock_wall_s();
    capture_read(&top->capture, traffic, fd,
                 (int)(MIN(MAX(left_s, 0), WAIT_MAX_S) * 1000 + (left_s > 0)));
    if (left_s > top->options->interval_s * 2 + TAP_STRAGGLERS_S) { /* the clock was set back */
        traffic->sample_start_s = clock_wall_s();
        traffic->sample_end_s = traffic->sample_start_s + top->options->interval_s;
    }
    if (left_s > 0)
        return false;
    top->length_s = top->planned_s;
    top->planned_s = plan_sample(top);
    const double now_s = clock_wall_s();
    traffic_sample(traffic, MAX(traffic->sample_end_s + top->planned_s, now_s));
    return true;
}

/* A sample may be too short to call a channel silent, so those without a packet get more time. */
static void await_quiet_channels(struct top *top) {
    struct traffic *traffic = &top->traffic;
    const uint64_t start_ms = clock_now_ms();
    const uint64_t until_ms =
        start_ms + (uint64_t)(MAX(TRAFFIC_SILENT_S - top->options->interval_s, 0) * 1000);
    for (size_t i = 0; i < traffic->channel_count; i++)
        while (traffic->channels[i].seen_s == 0 && clock_now_ms() <= until_ms)
            capture_read(&top->capture, traffic, -1, 10);
    traffic->counted_s += (double)(clock_now_ms() - start_ms) / 1000;
}

static int run_once(struct top *top) {
    const bool has_timeout = top->options->timeout_s >= 0;
    while (!advance(top, -1) || (has_timeout && !has_timed_out(top)))
        continue;
    if (!has_timeout)
        await_quiet_channels(top);
    const struct traffic_report report = {&top->traffic,
                                          &top->unjoined,
                                          top->screen.order,
                                          top->length_s,
                                          capture_drops(&top->capture),
                                          top->screen.name_width,
                                          top->lineup.has_files};
    const int r =
        top->ctl->json ? traffic_report_print_json(&report) : traffic_report_print(&report);
    return r < 0 ? FAIL_MEMORY(&top->ctl->error) : 0;
}

static int run_live(struct top *top) {
    int listed = 0;
    int r = screen_open(&top->screen, &top->ctl->error);
    for (enum screen_input input = INPUT_CHANGED;
         r == 0 && input != INPUT_QUIT && !has_timed_out(top);) {
        if (input == INPUT_CHANGED &&
            screen_draw(&top->screen, &top->traffic, capture_drops(&top->capture),
                        listed < 0 ? top->ctl->error.text : NULL) < 0)
            return FAIL_MEMORY(&top->ctl->error);
        const bool sampled = advance(top, STDIN_FILENO);
        const bool relisting = clock_now_ms() >= top->relist_at_ms;
        if (relisting) {
            listed = relist(top);
            traffic_watch(&top->traffic, clock_wall_s());
        }
        input = isatty(STDIN_FILENO) ? screen_read_keys(&top->screen) : INPUT_QUIT;
        if ((sampled || relisting) && input == INPUT_NONE)
            input = INPUT_CHANGED;
    }
    return r;
}

static int read_options(struct top *top) {
    struct ctl *ctl = top->ctl;
    const struct options *options = top->options;
    if (options->interval_s < 0.1 || (options->timeout_s >= 0 && options->timeout_s < 0.1))
        return FAIL(&ctl->error, CTL_USAGE, "%s must be at least 0.1 for top",
                    options->interval_s < 0.1 ? "--interval" : "--timeout");
    while (options->sort && strcmp(options->sort, traffic_order_name(top->screen.order)) != 0)
        if (++top->screen.order == ORDER_COUNT)
            return FAIL(&ctl->error, CTL_USAGE, "--sort takes bits, packets, group or last");
    top->left_s = options->timeout_s < 0 ? INFINITY : options->timeout_s;
    top->traffic.silent_s = MIN(TRAFFIC_SILENT_S, top->left_s);
    return groups_read_filter(ctl, options->join, &top->groups);
}

static int run(struct ctl *ctl, const void *given) {
    const struct options *options = given;
    struct top top = {.ctl = ctl, .options = options};
    const bool prints =
        options->once || ctl->json ||
        (options->timeout_s >= 0 && !(isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)));
    int r = read_options(&top);
    if (r == 0 && options->join)
        r = joins_make_and_keep(ctl, false, false);
    if (r == 0)
        r = relist(&top);
    if (r == 0 && top.unjoined.count > 0 && prints)
        output_remark("%s; --join joins them while top runs", top.screen.notice);
    top.traffic.sample_start_s = clock_wall_s();
    traffic_watch(&top.traffic, top.traffic.sample_start_s);
    top.planned_s = plan_sample(&top);
    top.traffic.sample_end_s = top.traffic.sample_start_s + top.planned_s;
    if (r == 0)
        r = prints ? run_once(&top) : run_live(&top);
    screen_close(&top.screen);
    capture_clear(&top.capture);
    traffic_clear(&top.traffic);
    lineup_clear(&top.lineup);
    group_set_clear(&top.groups);
    group_set_clear(&top.unjoined);
    return r;
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE,
    OPTIONS_OF_FILES,
    OPTION_SOURCE,
    OPTION_FLAG("join", join),
    OPTION_FLAG("once", once),
    OPTION_SECONDS("interval", interval_s),
    OPTION_SECONDS("timeout", timeout_s),
    OPTION_TEXT("sort", sort),
    {0},
};

const struct verb verb_top = {
    .name = "top",
    .run = run,
    .options = option_table,
    VERB_DEFAULTS(.interval_s = 1, .timeout_s = -1),
    .synopsis = "[-i IFACE] [--once] [--join] [-f FILE] [GROUPS...]",
    .summary = "show the streams that arrive, and the channels that are silent",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE
    "      --join             join the groups for as long as top runs\n"
    "      --once             print one sample and exit\n"
    "      --interval S       seconds per sample (default 1)\n"
    "      --timeout S        stop after S seconds; without a terminal, print the last sample\n"
    "      --sort KEY         bits (default), packets, group or last\n"
    "\nKeys: s sort, r reverse, arrows and page keys scroll, q quit.\n"
    "It captures packets, so it needs root or CAP_NET_RAW.\n"
    "\nExamples:\n  sudo igmphctl top\n  sudo igmphctl top --once --json eth0\n"
    "  sudo igmphctl top --join -f channels.m3u\n",
};
