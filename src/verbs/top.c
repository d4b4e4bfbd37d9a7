/* The verb top. The daemon only says what is joined; the capture is ours. */
#include "base/clock.h"
#include "capture/capture.h"
#include "capture/tap.h"
#include "client/groups.h"
#include "client/joins.h"
#include "client/names.h"
#include "client/output.h"
#include "lists/group_text.h"
#include "verbs/verb.h"
#include "view/screen.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define WAIT_MAX_S 0.25
#define RELIST_S 1.0
#define RELISTED_PER_S 10000.0 /* a longer list is read less often, so that it takes little CPU */

struct options {
    bool join, once;
    double interval_s;
    const char *sort;
};

struct top {
    struct ctl *ctl;
    const struct options *options;
    struct group_set groups;   /* that were named */
    struct group_set unjoined; /* of those */
    struct traffic traffic, fresh;
    struct capture capture;
    struct screen screen;
    uint64_t relist_at_ms;
};

static int add_flow(struct ctl *ctl, json_t *membership, void *context) {
    struct top *top = context;
    const char *interface = message_string(membership, "interface");
    const uint32_t group = ctl_address_of(json_object_get(membership, "group"));
    if (!interface || group == 0 || (group == GROUP_ALL_HOSTS && top->groups.count == 0))
        return 0;
    const struct traffic *fresh = &top->fresh;
    const bool first =
        fresh->count == 0 || strcmp(fresh->flows[fresh->count - 1].interface, interface) != 0;
    int r = traffic_add(&top->fresh, &top->traffic, interface, group);
    const json_t *sources = json_object_get(membership, "sources");
    for (size_t i = 0; r == 0 && i < json_array_size(sources); i++) {
        const uint32_t source = ctl_address_of(json_array_get(sources, i));
        if (source != 0)
            r = traffic_add_source(&top->fresh, source);
    }
    if (r == -E2BIG)
        return FAIL(&ctl->error, r, "top shows at most %u groups; name an interface or groups",
                    TRAFFIC_GROUPS_MAX);
    if (r < 0)
        return FAIL_MEMORY(&ctl->error);
    return first ? capture_add(&top->capture, interface, &ctl->error) : 0;
}

static int find_unjoined(struct top *top) {
    AUTO_SET struct group_set named = {0};
    AUTO_SET struct group_set joined = {0};
    int r = group_set_flatten(&named, &top->groups);
    for (size_t i = 0; r == 0 && named.count > 0 && i < top->traffic.count; i++)
        r = group_set_add(&joined, top->traffic.flows[i].group, top->traffic.flows[i].group);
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
    top->fresh = (struct traffic){.named = top->groups.count > 0 ? &top->groups : NULL,
                                  .sample_start_s = top->traffic.sample_start_s,
                                  .sample_end_s = top->traffic.sample_end_s,
                                  .counted_s = top->traffic.counted_s,
                                  .samples = top->traffic.samples};
    const int r = ctl_stream(top->ctl, top->ctl->interface, "List", &top->groups, "memberships",
                             add_flow, top);
    client_close(&top->ctl->client);
    traffic_clear(r < 0 ? &top->fresh : &top->traffic);
    if (r == 0)
        top->traffic = top->fresh;
    top->relist_at_ms =
        clock_now_ms() +
        (uint64_t)(MAX(RELIST_S, (double)top->traffic.count / RELISTED_PER_S) * 1000);
    return r < 0 ? r : find_unjoined(top);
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
    const double next_s = traffic->sample_end_s + top->options->interval_s;
    traffic_sample(traffic, MAX(next_s, clock_wall_s()));
    return true;
}

static json_t *describe(const struct traffic *traffic, const struct flow *flow) {
    json_t *sources = json_array();
    for (size_t i = 0; i < flow->source_count; i++)
        json_array_append_new(sources, json_string(address_format(flow->sources[i]).text));
    return json_pack("{so ss sf sf so so sb}", "interface", message_text(flow->interface), "group",
                     address_format(flow->group).text, "packets_per_second", flow->packet_rate,
                     "bits_per_second", flow->bit_rate, "sources", sources, "last_seen",
                     flow->seen_s > 0 ? json_real(MAX(traffic->counted_s - flow->seen_s, 0))
                                      : json_null(),
                     "silent", traffic_is_silent(traffic, flow));
}

static void print_text(const struct traffic *traffic, const struct screen *screen, uint64_t drops) {
    char name[ESCAPED_SIZE(IF_NAMESIZE)];
    printf("%-15s %s%-15s %6s  %6s  %-18s %5s\n", "GROUP",
           names_cell("NAME", screen->name_width).text, "INTERFACE", "PKT/S", "BIT/S", "SOURCES",
           "LAST");
    for (size_t i = 0; i < traffic->count; i++) {
        const struct flow *flow = traffic->shown[i];
        const struct flow_text text = traffic_describe(traffic, flow);
        printf("%-15s %s%-15s %6s  %6s  %-18s %5s%s\n", address_format(flow->group).text,
               names_cell(list_name_of(screen->names, flow->group, NULL), screen->name_width).text,
               escape_text(name, sizeof(name), flow->interface), text.packets, text.bits,
               text.sources, text.last, traffic_is_silent(traffic, flow) ? "  silent" : "");
    }
    printf("capture drops: %ju\n", (uintmax_t)drops);
}

/* A sample may be too short to call a group silent, so those without a packet get more time. */
static void await_quiet_flows(struct top *top) {
    struct traffic *traffic = &top->traffic;
    const uint64_t start_ms = clock_now_ms();
    const uint64_t until_ms =
        start_ms + (uint64_t)(MAX(TRAFFIC_SILENT_S - top->options->interval_s, 0) * 1000);
    for (size_t i = 0; i < traffic->count; i++)
        while (traffic->flows[i].seen_s == 0 && clock_now_ms() <= until_ms)
            capture_read(&top->capture, traffic, -1, 10);
    traffic->counted_s += (double)(clock_now_ms() - start_ms) / 1000;
}

static int run_once(struct top *top) {
    struct traffic *traffic = &top->traffic;
    while (!advance(top, -1))
        continue;
    await_quiet_flows(top);
    const uint64_t drops = capture_drops(&top->capture);
    if (traffic_sort(traffic, top->screen.order, false) < 0)
        return FAIL_MEMORY(&top->ctl->error);
    if (!top->ctl->json) {
        print_text(traffic, &top->screen, drops);
        return 0;
    }
    json_t *groups = json_array();
    for (size_t i = 0; i < traffic->count; i++) {
        json_t *row = describe(traffic, traffic->shown[i]);
        names_add_field(&top->ctl->list, row);
        json_array_append_new(groups, row);
    }
    AUTO_JSON json_t *sample =
        json_pack("{sf sI so so}", "interval", top->options->interval_s, "drops", (json_int_t)drops,
                  "groups", groups, "not_joined", groups_to_json(&top->unjoined));
    output_json_line(sample);
    return 0;
}

static int run_live(struct top *top) {
    int listed = 0;
    int r = screen_open(&top->screen, &top->ctl->error);
    for (enum screen_input input = INPUT_CHANGED; r == 0 && input != INPUT_QUIT;) {
        if (input == INPUT_CHANGED) {
            if (traffic_sort(&top->traffic, top->screen.order, top->screen.reversed) < 0)
                return FAIL_MEMORY(&top->ctl->error);
            screen_draw(&top->screen, &top->traffic, capture_drops(&top->capture),
                        listed < 0 ? top->ctl->error.text : NULL);
        }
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
    if (top->options->interval_s < 0.1)
        return FAIL(&ctl->error, CTL_USAGE, "--interval must be at least 0.1 for top");
    while (top->options->sort &&
           strcmp(top->options->sort, traffic_order_name(top->screen.order)) != 0)
        if (++top->screen.order == ORDER_COUNT)
            return FAIL(&ctl->error, CTL_USAGE, "--sort takes bits, packets, group or last");
    return groups_read_filter(ctl, top->options->join, &top->groups);
}

static int run(struct ctl *ctl, const void *given) {
    const struct options *options = given;
    struct top top = {.ctl = ctl, .options = options};
    int r = read_options(&top);
    top.screen.names = &ctl->list;
    top.screen.name_width = names_width(&ctl->list);
    if (r == 0 && options->join)
        r = joins_make_and_keep(ctl);
    if (r == 0)
        r = relist(&top);
    if (r == 0 && top.unjoined.count > 0 && (options->once || ctl->json))
        output_remark("%s; --join joins them while top runs", top.screen.notice);
    top.traffic.sample_start_s = clock_wall_s();
    traffic_watch(&top.traffic, top.traffic.sample_start_s);
    top.traffic.sample_end_s = top.traffic.sample_start_s + options->interval_s;
    if (r == 0)
        r = options->once || ctl->json ? run_once(&top) : run_live(&top);
    screen_close(&top.screen);
    capture_clear(&top.capture);
    traffic_clear(&top.traffic);
    group_set_clear(&top.groups);
    group_set_clear(&top.unjoined);
    return r;
}

static const struct verb_option option_table[] = {
    OPTION_INTERFACE,
    OPTION_FILE,
    OPTION_FORMAT,
    OPTION_SOURCE,
    OPTION_FLAG("join", join),
    OPTION_FLAG("once", once),
    OPTION_SECONDS("interval", interval_s),
    OPTION_TEXT("sort", sort),
    {0},
};

const struct verb verb_top = {
    .name = "top",
    .run = run,
    .options = option_table,
    VERB_DEFAULTS(.interval_s = 1),
    .synopsis = "[-i IFACE] [--once] [--join] [-f FILE] [GROUPS...]",
    .summary = "show the traffic in each joined group",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE
    "      --join             join the groups for as long as top runs\n"
    "      --once             print one sample and exit\n"
    "      --interval S       seconds per sample (default 1)\n"
    "      --sort KEY         bits (default), packets, group or last\n"
    "\nKeys: s sort, r reverse, arrows and page keys scroll, q quit.\n"
    "It captures packets, so it needs root or CAP_NET_RAW.\n"
    "\nExamples:\n  sudo igmphctl top\n  sudo igmphctl top --once --json eth0\n"
    "  sudo igmphctl top --join -f channels.m3u\n",
};
