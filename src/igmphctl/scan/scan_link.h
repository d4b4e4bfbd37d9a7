/* The link that a scan runs on: its holds in the daemon, and its capture. */
#pragma once

#include "igmphctl/capture/fragments.h"
#include "igmphctl/capture/packet_ring.h"
#include "igmphctl/cli/cli.h"

/* Whoever makes it sets the first three fields, and sets `ring.fd` to -1. */
struct scan_link {
    struct cli *cli;
    packet_handler
        *on_packet; /* gets whole, sound datagrams and our IGMP, by `counted_s`'s clock */
    void *context;
    struct packet_ring ring;
    struct fragments fragments;
    struct group_set held;
    json_t *status;    /* of the interface, or NULL if it was not active */
    json_t *resolved;  /* which has its name */
    double counted_s;  /* of the monotonic clock; every packet up to then has been handed over */
    double calendar_s; /* from that clock to the calendar's */
    bool has_warned;
};

/* Chooses the interface for some groups, sets cli->interface, and starts to capture there. */
int scan_link_open(struct scan_link *link, const struct group_set *groups);

/* Asks the daemon for `status` anew. */
int scan_link_ask_status(struct scan_link *link);

/* Captures for a moment. Returns -EINTR or -ETIMEDOUT if the loop has ended. */
int scan_link_capture(struct scan_link *link);

/*
 * Releases some holds, and makes others, which outlast a restart of the daemon. It takes 224.0.0.1
 * out of both sets, since that is always joined.
 */
int scan_link_change(struct scan_link *link, struct group_set *leaves, struct group_set *joins);

/* Releases all holds. */
void scan_link_leave_all(struct scan_link *link);

/* Adds the note on packets that the capture has missed. */
void scan_link_add_notes(struct scan_link *link, json_t *notes);

/* Frees the contents. */
void scan_link_close(struct scan_link *link);
