#include "igmphctl/scan/scan_link.h"

#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/report_notes.h"

#define TURN_MS 50
#define BUFFER_BYTES (64 << 20)

/* A step of the calendar moves only the packets that wait in the ring, and those not far. */
static void hand_over(void *context, struct captured_packet *packet) {
    struct scan_link *link = context;
    struct captured_packet whole;
    const double now_s = (double)clock_now_ns() / NS_PER_S;
    packet->time_s = MIN(MAX(packet->time_s - link->calendar_s, link->counted_s), now_s);
    if (packet->is_fragment) {
        if (!packet->udp ||
            fragments_add(&link->fragments, 0, packet, &whole) != FRAGMENT_COMPLETES)
            return;
        packet = &whole;
    }
    if (!captured_is_corrupted(packet))
        link->on_packet(link->context, packet);
}

static int join(struct scan_link *link, const struct group_set *groups) {
    struct cli *cli = link->cli;
    AUTO_JSON json_t *reply = NULL;
    if (groups->count == 0)
        return 0;
    const int r = cli_call(cli, cli->interface, "Join",
                           json_pack("{sb sb}", "hold", true, "scan", true), groups, &reply);
    if (!link->has_warned)
        output_warnings(reply);
    link->has_warned |= json_array_size(json_object_get(reply, "warnings")) > 0;
    const struct safe_text state = output_field(reply, "link", "up");
    return r == 0 && strcmp(state.text, "up") != 0
               ? FAIL(&cli->error, -ENETDOWN, "the link of %s is %.20s", cli->interface, state.text)
               : r;
}

static int leave(struct scan_link *link, const struct group_set *groups) {
    AUTO_JSON json_t *reply = NULL;
    return groups->count == 0 ? 0
                              : cli_call(link->cli, link->cli->interface, "Leave",
                                         json_pack("{sb}", "hold", true), groups, &reply);
}

/* A daemon that has restarted leaves by itself what is not joined again. */
static int renew_holds(struct scan_link *link) {
    int r;
    while ((r = hold_renewal_reconnect(link->cli, link->cli->loop->signal_fd)) == 0 &&
           (r = join(link, &link->held)) == CLI_UNREACHABLE)
        continue;
    return r;
}

int scan_link_ask_status(struct scan_link *link) {
    AUTO_JSON json_t *reply = NULL;
    const int r = cli_call(link->cli, link->cli->interface, "Status", json_object(), NULL, &reply);
    if (r < 0)
        return r == CLI_UNREACHABLE ? renew_holds(link) : r;
    json_decref(link->status);
    link->status = json_incref(json_array_get(json_object_get(reply, "interfaces"), 0));
    return 0;
}

int scan_link_open(struct scan_link *link, const struct group_set *groups) {
    struct cli *cli = link->cli;
    int r = cli_require_own_namespace(cli);
    if (r == 0)
        r = cli_call(cli, cli->interface, "Resolve", json_object(), groups, &link->resolved);
    if (r < 0)
        return r;
    cli->interface = message_string(link->resolved, "interface");
    r = cli->interface ? ring_open(&link->ring, cli->interface, BUFFER_BYTES, RING_SCAN) : -ENODEV;
    if (r < 0)
        return FAIL(&cli->error, -EIO, "cannot capture on %s: %s",
                    cli->interface ? cli->interface : "it",
                    r == -EPERM ? "scan needs CAP_NET_RAW; run it as root" : strerror(-r));
    loop_catch_all_signals(cli->loop);
    return 0;
}

int scan_link_capture(struct scan_link *link) {
    struct cli *cli = link->cli;
    const uint64_t until_ns = clock_now_ns() + TURN_MS * NS_PER_MS;
    bool is_closed = false;
    int r = 0;
    for (uint64_t now_ns = 0; r == 0 && now_ns < until_ns && !is_closed;) {
        loop_listen(cli->loop, cli->client.fd, &is_closed);
        loop_listen(cli->loop, link->ring.fd, NULL);
        r = loop_turn(cli->loop, until_ns);
        now_ns = clock_now_ns();
        link->calendar_s = clock_wall_s() - (double)now_ns / NS_PER_S;
        ring_read(&link->ring, hand_over, link);
        link->counted_s = (double)now_ns / NS_PER_S - RING_DELAY_S;
        if (ring_has_failed(&link->ring))
            return FAIL(&cli->error, -ENETDOWN, "%s went down", cli->interface);
    }
    return r == 0 && is_closed ? renew_holds(link) : r;
}

int scan_link_change(struct scan_link *link, struct group_set *leaves, struct group_set *joins) {
    AUTO_SET struct group_set held = {0};
    group_set_drop_below(leaves, GROUP_ALL_HOSTS + 1);
    group_set_drop_below(joins, GROUP_ALL_HOSTS + 1);
    if (group_set_subtract(&held, &link->held, leaves) < 0 || group_set_absorb(&held, joins) < 0)
        return FAIL_MEMORY(&link->cli->error);
    int r = leave(link, leaves);
    if (r == 0)
        r = join(link, joins);
    group_set_move(&link->held, &held);
    return r == CLI_UNREACHABLE ? renew_holds(link) : r;
}

/* Closing the connection would do, but the groups should be left by the time that scan ends. */
void scan_link_leave_all(struct scan_link *link) {
    const struct error cause = link->cli->error;
    if (link->cli->client.fd >= 0)
        leave(link, &link->held);
    client_close(&link->cli->client);
    link->cli->error = cause;
}

void scan_link_add_notes(struct scan_link *link, json_t *notes) {
    notes_add(notes, "capture-drops", ring_drops(&link->ring),
              "This host could not keep up with the packets, so channels, names or rates may be "
              "missing");
}

void scan_link_close(struct scan_link *link) {
    ring_close(&link->ring);
    fragments_clear(&link->fragments);
    group_set_clear(&link->held);
    json_decref(link->status);
    json_decref(link->resolved);
}
