/* All that the checks may know of one interface. Times are those of clock_now_ms(). */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* A frame that is evidence. `at_ms` is 0 if there was none. */
struct sighting {
    uint64_t at_ms;
    struct message message;
};

/* What has been seen, and could not be found out afterwards. */
struct sightings {
    struct sighting ignored_query, hurried_query;
    uint64_t bad_checksum_ms;
    bool overflowed_snooping; /* we passed the limit of a bridge that snooped, and still do */
};

struct facts {
    /* The facts about the daemon as a whole have no name, and only these and `members`. */
    const char *config_error; /* or NULL */
    int parking_failure;      /* an errno, or 0 */
    size_t unparked;          /* sockets */

    const char *name;
    uint64_t now_ms;
    struct settings settings;
    const struct rules *rules; /* those in force */
    size_t members, pairs, delivered;
    uint64_t v3_frames; /* in the answer to a general query */
    struct config_refusal refusal;
    size_t members_max, delivered_max;

    enum link_state link;
    uint64_t up_since_ms;
    uint32_t link_address, source;
    const char *bridge_name;
    struct link_bridge bridge;
    int divert_failure; /* an errno, or 0 */
    int send_failure;   /* an errno or 0, while something is still to be sent */
    uint64_t failing_since_ms;

    struct queriers queriers;
    struct older_querier fallback, former_querier;
    struct sightings seen;
    uint64_t bad_checksums, socket_drops, socket_drop_ms;

    bool filter_open, filter_overflowed;
    uint64_t filter_losses, filter_loss_ms;
    size_t undelivered;
    int delivery_failure; /* an errno, or 0 */

    /* These cost a search or a system call, so no serious check may use them. */
    struct link_text link_words;
    bool is_alternative_name;
    struct groups_text
        source_specific;    /* what is reported without a source in 232.0.0.0/8, or "" */
    uint64_t macs;          /* how many the memberships map to; 0 if not counted */
    uint32_t better_source; /* in the querier's subnet, if `source` is not; else 0 */
    int rp_filter;          /* 0 off, 1 strict, 2 loose */
    bool has_default_route, default_route_is_here;
};

/* Keeps what a received frame is evidence of. */
void facts_note_frame(struct sightings *seen, const struct host *host, enum verdict verdict,
                      const struct message *message);

/* Keeps what the present number of memberships is evidence of. */
void facts_note_size(struct sightings *seen, const struct iface *iface);

/* Returns the facts that cost next to nothing. The others are zero. */
struct facts facts_at_hand(const struct iface *iface, const struct sightings *seen);

/* Adds what the groups of a join tell. */
void facts_note_join(struct facts *facts, const struct group_set *groups);

/* Returns all facts. */
struct facts facts_gather(struct iface *iface, const struct sightings *seen);
