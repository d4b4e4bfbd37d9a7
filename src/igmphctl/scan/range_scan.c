/* Runs the plan of a scan on a link. */
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/own_groups.h"
#include "igmphctl/cli/progress.h"
#include "igmphctl/scan/range_results.h"
#include "igmphctl/scan/scan_link.h"
#include "igmphctl/scan/scan_ways.h"

#define WINDOW_GROUPS_MIN 50U
#define LISTED_MAX 262144U
#define STATUS_EVERY_S 0.25
#define PACE_TRUSTED_S 20.0 /* after which the pace so far counts for more than the planned one */

struct range_scan {
    struct cli *cli;
    struct scan_link link;
    struct scan_plan plan;
    struct progress progress;
    double status_s; /* when the daemon was last asked */
};

static void on_packet(void *plan, struct captured_packet *packet) {
    scan_plan_count(plan, packet);
}

static int read_groups(struct range_scan *scan) {
    const struct list *list = &scan->cli->list;
    uint64_t listed = 0;
    int r = list_merge(list, &scan->plan.wanted);
    FOR_EACH (entry, list->entries, list->count) {
        const uint32_t *sources;
        const size_t count = entry->is_typed ? 0 : list_sources_of(list, entry, &sources);
        if (count > 0 && (listed += list_count_channels(list, entry)) > LISTED_MAX)
            return FAIL(&scan->cli->error, -E2BIG,
                        "scan checks at most %u channels of a list; type a larger range on the "
                        "command line",
                        LISTED_MAX);
        for (size_t i = 0; r == 0 && i < count; i++)
            r = group_set_add_range(&scan->plan.listed,
                                    (struct group_range){entry->first, entry->last, sources[i]});
    }
    group_set_normalise(&scan->plan.listed);
    return r < 0 ? FAIL_MEMORY(&scan->cli->error) : 0;
}

static void on_own_group(void *own, uint16_t vlan, uint32_t group) {
    if (vlan == 0)
        group_set_add(own, group, group);
}

static int find_own_groups(struct range_scan *scan) {
    struct cli *cli = scan->cli;
    CLEANUP(links_close) struct links links;
    int r = links_open(&links, NULL);
    const struct link *link = links_by_index(&links, (int)scan->link.ring.index);
    if (r < 0 || !link)
        return FAIL(&cli->error, -EIO, "cannot read the link of %s", cli->interface);
    r = own_groups_find(cli, &links, link, GROUP_SET_OF(GROUP_ALL_HOSTS, GROUP_LAST),
                        &(struct own_groups_observer){on_own_group, .context = &scan->plan.own});
    group_set_normalise(&scan->plan.own);
    return r;
}

static void choose_window(struct range_scan *scan) {
    struct scan_plan *plan = &scan->plan;
    const uint64_t own = group_set_size(&plan->own);
    if (plan->budget.groups > 0)
        return;
    plan->budget.groups =
        SCAN_WINDOW_GROUPS - (uint32_t)MIN(own, SCAN_WINDOW_GROUPS - WINDOW_GROUPS_MIN);
    if (plan->budget.groups < MIN(SCAN_WINDOW_GROUPS / 2, group_set_size(&plan->wanted)))
        output_remark("this host has %ju groups on %s already, so scan adds only %u at a time; if "
                      "the switch has room for more, give --max-groups",
                      (uintmax_t)own, scan->cli->interface, plan->budget.groups);
}

/* An interface that is not active has the default protocol. */
static int check_leaves(struct range_scan *scan) {
    struct cli *cli = scan->cli;
    const uint64_t size = group_set_size(&scan->plan.wanted);
    if (message_integer(scan->link.status, "report_version") > 1 ||
        size <= scan->plan.budget.groups)
        return 0;
    const struct safe_text protocol = output_field(scan->link.status, "protocol", "v1");
    error_format(&cli->error,
                 "cannot scan %ju groups on %s: IGMPv1 cannot leave a group, so at most %u fit "
                 "(--max-groups). ",
                 (uintmax_t)size, cli->interface, scan->plan.budget.groups);
    if (strcmp(protocol.text, "v2") == 0 || strcmp(protocol.text, "v3") == 0)
        error_append(&cli->error, "A querier of version 1 is heard; change that querier, or set "
                                  "Fallback=no if the router speaks a newer version");
    else
        error_append(&cli->error,
                     "It has Protocol=%.20s; set Protocol=v3 in [Interface %s], and "
                     "run `igmphctl reload`",
                     protocol.text, cli->interface);
    return -E2BIG;
}

/* An old querier may appear at any time. */
static int follow_querier(struct range_scan *scan) {
    const double now_s = (double)clock_now_ns() / NS_PER_S;
    if (now_s < scan->status_s + STATUS_EVERY_S)
        return 0;
    scan->status_s = now_s;
    const int r = scan_link_ask_status(&scan->link);
    const json_t *querier = json_object_get(scan->link.status, "querier");
    if (json_is_object(querier))
        scan_plan_note_query(&scan->plan, now_s - message_number(querier, "last_heard"),
                             message_number(querier, "interval"));
    return r < 0 ? r : check_leaves(scan);
}

/* After its pass, a scan waits for the table to empty, and fills it once more. */
static double seconds_left(const struct scan_plan *plan) {
    const double stay_s = plan->budget.dwell_s + USUAL_LEAVE_S;
    const double planned = scan_budget_pace(&plan->budget);
    const double pace = plan->phase != SCAN_FIRST_PASS
                            ? planned
                            : ((double)plan->order.taken + planned * PACE_TRUSTED_S) /
                                  (plan->stepped_s - plan->started_s + PACE_TRUSTED_S);
    const uint64_t left = plan->phase == SCAN_LISTENING ? group_set_size(&plan->wanted)
                                                        : plan->order.size - plan->order.taken;
    return (double)left / pace +
           (plan->phase == SCAN_LIMIT_TEST ? plan->budget.dwell_s : 3 * stay_s);
}

static void show_progress(struct range_scan *scan) {
    const struct scan_plan *plan = &scan->plan;
    const uint64_t size = group_set_size(&plan->wanted);
    const uintmax_t left_s = (uintmax_t)seconds_left(plan);
    const bool is_paused = plan->load.held == 0 && plan->order.taken < plan->order.size;
    char bits[16];
    stats_write_rate(bits, plan->load.bit_rate);
    progress_show(&scan->progress, "%ju of %ju groups, %ju found, %sbit/s%s, %ju:%02ju left",
                  (uintmax_t)(plan->phase > SCAN_FIRST_PASS ? size : plan->order.taken),
                  (uintmax_t)size, (uintmax_t)group_set_size(&plan->answered), bits,
                  is_paused                       ? ", waiting for the switch"
                  : plan->phase > SCAN_FIRST_PASS ? ", checking"
                                                  : "",
                  left_s / 60, left_s % 60);
}

static int take_step(struct range_scan *scan) {
    AUTO_SET struct group_set leaves = {0};
    AUTO_SET struct group_set joins = {0};
    int r = scan_link_capture(&scan->link);
    if (r == 0)
        r = follow_querier(scan);
    if (r < 0)
        return r;
    if (scan_plan_step(&scan->plan, scan->link.counted_s, &leaves, &joins) < 0)
        return FAIL_MEMORY(&scan->cli->error);
    show_progress(scan);
    return scan_link_change(&scan->link, &leaves, &joins);
}

static int prepare(struct range_scan *scan) {
    int r = read_groups(scan);
    if (r == 0)
        r = scan_link_open(&scan->link, &scan->plan.wanted);
    if (r == 0)
        r = find_own_groups(scan);
    if (r < 0)
        return r;
    choose_window(scan);
    return follow_querier(scan);
}

int range_scan_run(struct cli *cli, struct scan_budget budget, double timeout_s, json_t *results) {
    struct range_scan scan = {cli,
                              {cli, on_packet, &scan.plan, .ring.fd = -1},
                              {budget},
                              {cli->loop, .also_in_files = true}};
    loop_set_timeout(cli->loop, timeout_s);
    int r = prepare(&scan);
    const bool has_started = r == 0;
    while (r == 0 && scan.plan.phase != SCAN_DONE)
        r = take_step(&scan);
    progress_end(&scan.progress);
    scan_link_leave_all(&scan.link);
    if (has_started && range_results_fill(results, &scan.plan, &cli->list, cli->interface) < 0)
        r = FAIL_MEMORY(&cli->error);
    else if (has_started)
        scan_link_add_notes(&scan.link, json_object_get(results, "notes"));
    scan_link_close(&scan.link);
    scan_plan_clear(&scan.plan);
    return r;
}
