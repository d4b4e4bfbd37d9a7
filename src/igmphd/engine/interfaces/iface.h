/* An active interface: a name that is in use, whether or not a link has it. */
#pragma once

#include "igmphd/engine/interfaces/engine_state.h"

enum link_state {
    LINK_STATE_UNKNOWN,
    LINK_STATE_UP,
    LINK_STATE_DOWN,
    LINK_STATE_NO_CARRIER,
    LINK_STATE_DORMANT, /* waits for something else, such as 802.1X or a Wi-Fi association */
    LINK_STATE_MISSING,
    LINK_STATE_PORT,   /* of a bridge or bond, which takes the queries */
    LINK_STATE_UNFIT,  /* a kind of link that carries no multicast */
    LINK_STATE_FAILED, /* no packet socket; tried again every second */
};

enum counter {
    COUNTER_REPORTS_SENT,
    COUNTER_LEAVES_SENT,
    COUNTER_REPORTS_SUPPRESSED,
    COUNTER_SEND_ERRORS,
    COUNTER_SOCKET_DROPS,
    COUNTER_KERNEL_WITHHELD,
    COUNTER_KERNEL_RELAYED,
    COUNTER_LEAVES_UNDONE,
    COUNTER_COUNT,
};

/* The part of an interface's configuration for which the limits have no room. */
struct config_refusal {
    uint64_t joins; /* groups that are not joined */
    bool delivery;  /* Deliver=yes, or some of JoinDeliver=, is not in force */
};

struct iface {
    struct engine *engine;
    char name[IF_NAMESIZE];
    bool configured;
    struct settings settings;
    struct config_refusal refusal;
    bool pinned; /* by a transaction */
    struct host host;

    struct desired_link desired;
    struct managed_link *managed; /* NULL while no link serves the name */
    enum link_state state;
    int failure;           /* the errno of LINK_STATE_FAILED */
    uint32_t link_address; /* primary IPv4 address, or 0 */
    uint32_t source;       /* of our reports */

    bool is_routed; /* a multicast router on this host serves the link */
    bool has_local_querier;
    unsigned monitors; /* that have named it */

    struct older_querier fallback; /* as it was last logged and saved */
    int fallback_link;             /* the index under which it was saved */
    struct log_limit fallback_log;

    /* The path to the switch has changed, and more events about that may follow. */
    enum link_notice notice;
    uint64_t notice_ends_ms;
    int returned_port; /* of our bridge; our first reports go out of it directly too */

    char bridge_name[IF_NAMESIZE]; /* of the local bridge that the link is, or is stacked on */
    struct link_bridge bridge;
    int plain_bridge; /* its index if our frames leave its ports untagged, else 0 */

    struct task task;
    uint64_t update_again_ms, send_again_ms;
    uint32_t backoff_ms;
    int send_failure; /* the errno of the last attempt to send, or 0 */
    uint64_t failing_since_ms;
    size_t peak_bytes;

    uint64_t received[VERDICT_COUNT], counters[COUNTER_COUNT];
    uint64_t up_since_ms;
    uint64_t socket_drop_ms; /* when drops were last noticed, or 0 */
    struct log_limit link_log;
    max_align_t notes[]; /* of the observers */
};

struct link_text {
    char text[320];
};

/* Returns the bytes that an observer keeps with an interface. */
static inline void *iface_notes(struct iface *iface, const struct engine_observer *observer) {
    return (char *)iface->notes + observer->notes_offset;
}

/* Tells the observers of something that happened on an interface. */
void iface_emit(struct iface *iface, struct engine_event event);

/* Returns a name with what has it now. It is valid until the links next change. */
struct target iface_target(const struct engine *engine, const char *name);

/* True if it has a config section, a membership, a leave to send, a job or a monitor. */
bool iface_is_needed(const struct iface *iface);

/* True if the limits keep a part of its configuration from being in force. */
static inline bool iface_is_partial(const struct iface *iface) {
    return iface->refusal.joins > 0 || iface->refusal.delivery;
}

/* Takes new settings. */
void iface_configure(struct iface *iface, const struct settings *settings);

/* Counts the memberships that are delivered to ordinary sockets. */
size_t iface_delivered(const struct iface *iface);

/* Returns the one word for a state that `status` shows. */
const char *iface_state_name(enum link_state state);

/* Says why a link carries no multicast, and what to use instead. */
struct link_text iface_describe_unfit(const struct links *links, const struct link *link);

/* Says how the link stands, as in "the link is down". */
struct link_text iface_describe_link(const struct iface *iface);

/* Adds what the managed link has counted to the counters. */
void iface_take_counts(struct iface *iface);
