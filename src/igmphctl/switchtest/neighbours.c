/* The verb neighbours. It only listens, since one query can draw every stream to this port. */
#include "igmphctl/cli/local_link.h"
#include "igmphctl/cli/progress.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/switchtest/ethernet_socket.h"
#include "igmphctl/switchtest/neighbours_report.h"
#include "lib/linux/nic_filter.h"
#include "lib/linux/packet.h"

#define LISTEN_S 135.0 /* the usual query interval, and the time to answer */
#define PAUSE_MS 200
#define LAST_READS 1000 /* for the frames that wait at the end */

struct options {
    double timeout_s;
};

struct igmp_listener {
    struct cli *cli;
    struct links links;
    const struct link *only; /* or NULL */
    int fd;
    struct neighbours neighbours;
    struct neighbours_report report;
};

static bool is_listened_on(const struct igmp_listener *listener, const struct link *link) {
    return listener->only
               ? link == listener->only
               : link && link->kind == LINK_ETHERNET && link_is_fit(link) && link_is_up(link);
}

static void on_frame(void *context, int index, const struct ethernet_frame *frame) {
    struct igmp_listener *listener = context;
    if (is_listened_on(listener, links_by_index(&listener->links, index)))
        neighbours_hear(&listener->neighbours, index, frame, clock_now_ms());
}

static int start_listening(struct igmp_listener *listener) {
    struct cli *cli = listener->cli;
    const struct links *links = &listener->links;
    int r = links_open(&listener->links, NULL);
    if (r < 0)
        return FAIL(&cli->error, r, "cannot read the links: %s", strerror(-r));
    if (cli->interface &&
        (r = local_find_ethernet(links, cli->interface, &listener->only, &cli->error)) < 0)
        return r;
    r = listener->fd = ethernet_socket_open(listener->only ? listener->only->index : 0, false);
    for (const struct link *link = links->all; r >= 0 && link < links->all + links->count; link++)
        if (is_listened_on(listener, link)) {
            json_array_append_new(listener->report.interfaces, message_text(link->name));
            r = nic_filter_accept_any_mac(listener->fd, link->index);
        }
    if (r < 0)
        return FAIL(&cli->error, -EIO, "cannot listen: %s",
                    r == -EPERM ? "neighbours needs CAP_NET_RAW; run it as root" : strerror(-r));
    if (json_array_size(listener->report.interfaces) == 0)
        return FAIL(&cli->error, -ENETDOWN, "no Ethernet link is up");
    loop_catch_signals(cli->loop);
    return 0;
}

static void listen_for(struct igmp_listener *listener, double seconds) {
    const struct neighbours *neighbours = &listener->neighbours;
    struct loop *loop = listener->cli->loop;
    const uint64_t start_ms = clock_now_ms();
    struct progress progress = {loop};
    loop_set_timeout(loop, seconds);
    while (loop->end == 0) {
        loop_listen(loop, listener->fd, NULL);
        loop_turn_for(loop, PAUSE_MS);
        ethernet_socket_receive(listener->fd, on_frame, listener);
        listener->report.seconds = (double)(clock_now_ms() - start_ms) / 1000;
        progress_show(&progress, "%.0f of %.0f s: %zu querier%s, %zu host%s; Ctrl-C ends it",
                      listener->report.seconds, seconds, neighbours->queriers,
                      util_plural(neighbours->queriers), neighbours->hosts,
                      util_plural(neighbours->hosts));
    }
    progress_end(&progress);
    for (int i = 0; i < LAST_READS && ethernet_socket_receive(listener->fd, on_frame, listener);)
        i++;
    listener->report.drops = packet_take_drops(listener->fd);
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    AUTO_JSON json_t *interfaces = json_array();
    struct igmp_listener listener = {cli, .fd = -1};
    listener.report = (struct neighbours_report){&listener.neighbours, &listener.links, interfaces};
    int r = cli_read_interface(cli);
    if (r == 0)
        r = start_listening(&listener);
    if (r == 0)
        listen_for(&listener, options->timeout_s);
    util_close(&listener.fd); /* which closes the cards' filters again */
    if (r == 0 && neighbours_report_print(&listener.report, cli->json) < 0)
        r = FAIL_MEMORY(&cli->error);
    links_close(&listener.links);
    neighbours_clear(&listener.neighbours);
    return r;
}

const struct verb verb_neighbours = {
    .name = "neighbours",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTION_INTERFACE, OPTION_SECONDS("timeout", timeout_s, 0)),
    VERB_DEFAULTS(.timeout_s = LISTEN_S),
    .synopsis = "[--timeout S] [IFACE]",
    .summary = "list the queriers and the other hosts' groups",
    .details =
        "It listens to IGMP on one link, or on all, and sends nothing. A snooping switch\n"
        "hides the hosts on its other ports, except from a router.\n\n" HELP_ONLY
        "      --timeout S        how long to listen (default 135, for one round of queries)\n"
        "\nIt needs root or CAP_NET_RAW, and no daemon.\n"
        "\nExample:\n"
        "  sudo igmphctl neighbours eth0\n",
};
