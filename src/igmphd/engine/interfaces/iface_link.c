#include "igmphd/engine/interfaces/iface_link.h"

#include "igmphd/engine/interfaces/fallback.h"
#include "lib/base/clock.h"
#include "lib/linux/ipv4.h"
#include "lib/linux/sysctl.h"

#include <sys/random.h>

enum {
    RETRY_MS = 1000,
    NOTICE_QUIET_MS =
        1000, /* a failover is several events, and is over once they pause this long */
};

/* Returns the managed link that the interface had, or NULL. */
static struct managed_link *give_up_link(struct iface *iface) {
    struct managed_link *managed = iface->managed;
    if (iface->host.online)
        host_go_offline(&iface->host);
    iface_take_counts(iface);
    iface->managed = NULL;
    iface->has_local_querier = false;
    return managed;
}

void iface_release_link(struct iface *iface) {
    struct managed_link *managed = give_up_link(iface);
    if (managed)
        managed_detach(managed);
}

void iface_abandon_link(struct managed_link *managed) {
    if (managed->desired)
        give_up_link(managed->desired->user);
    managed_abandon(managed);
}

static int take_link(struct iface *iface, const struct link *link) {
    struct link_manager *manager = &iface->engine->manager;
    const struct managed_link *taken = managed_find(manager, link->index);
    if (taken && taken->desired) /* the link was renamed while events were lost */
        iface_release_link(taken->desired->user);
    return managed_attach(manager, link, &iface->desired, &iface->managed);
}

static enum link_state attach(struct iface *iface, const struct link *link) {
    if (iface->managed &&
        (!link || link->master || !link_is_fit(link) || link->index != iface->managed->link.index))
        iface_release_link(iface);
    if (!link)
        return LINK_STATE_MISSING;
    if (link->master)
        return LINK_STATE_PORT;
    if (!link_is_fit(link))
        return LINK_STATE_UNFIT;
    const int r = iface->managed ? 0 : take_link(iface, link);
    if (r == -ENODEV) /* an event that says so is on its way */
        return LINK_STATE_MISSING;
    if (r < 0) {
        iface->failure = -r;
        iface->update_again_ms = clock_now_ms() + RETRY_MS;
        return LINK_STATE_FAILED;
    }
    return link_is_up(link)          ? LINK_STATE_UP
           : !(link->flags & IFF_UP) ? LINK_STATE_DOWN
           : link->dormant           ? LINK_STATE_DORMANT
                                     : LINK_STATE_NO_CARRIER;
}

/* Returns true if the source address has changed. */
static bool update_source(struct iface *iface) {
    const uint32_t setting = iface->settings.of[SETTING_ADDRESS];
    struct link_addresses addresses = {.wanted = setting};
    if (iface->managed &&
        ipv4_addresses(&iface->engine->links, iface->managed->link.index, &addresses) < 0) {
        iface->update_again_ms = clock_now_ms() + RETRY_MS;
        return false;
    }
    const uint32_t before = iface->source;
    const bool setting_wins =
        addresses.has_wanted || (addresses.primary == 0 && setting != SETTING_NO_ADDRESS);
    iface->link_address = addresses.primary;
    iface->source = setting_wins ? setting : addresses.primary;
    return iface->source != before;
}

/* Returns true if a router has come, which has yet to hear of our groups. */
static bool update_router(struct iface *iface) {
    const bool before = iface->is_routed;
    iface->is_routed = iface->managed && sysctl_of_link(iface->name, "mc_forwarding", 0) != 0;
    return iface->is_routed && !before;
}

static void update_bridge(struct iface *iface, const struct link *link) {
    bool plain = true;
    for (int depth = 0; link && link->role != ROLE_BRIDGE && depth < LINKS_STACKED_MAX; depth++) {
        plain &= link->role == ROLE_CLEAR;
        link = links_by_index(&iface->engine->links, link->parent);
    }
    iface->bridge = link ? link->bridge : (struct link_bridge){0};
    iface->plain_bridge = link && plain && !link->bridge.filters_vlans ? link->index : 0;
    snprintf(iface->bridge_name, IF_NAMESIZE, "%s", link ? link->name : "");
}

/* True if the switch may have forgotten us, or may know us by another address. */
static bool link_differs(const struct link *before, const struct link *after) {
    return before->index != after->index || before->kind != after->kind ||
           before->carrier_changes != after->carrier_changes ||
           memcmp(before->address, after->address, sizeof(before->address)) != 0;
}

static void announce(struct iface *iface, const struct link *link) {
    uint64_t mac;
    uint64_t entropy;
    memcpy(&mac, link->address, sizeof(mac));
    if (getrandom(&entropy, sizeof(entropy), GRND_NONBLOCK) != sizeof(entropy))
        entropy = clock_now_ns();
    host_seed(&iface->host, iface->source, mac, entropy);
    host_announce(&iface->host);
    iface->send_again_ms = 0;
    iface->backoff_ms = 0;
    iface->send_failure = 0;
}

static void emit(struct iface *iface, bool first) {
    static const char *const causes[] = {[NOTICE_NONE] = "",
                                         [NOTICE_PATH] = "the path to the network has changed; ",
                                         [NOTICE_FAILOVER] = "a bond has failed over; "};
    const struct link_text words = iface_describe_link(iface);
    const bool up = iface->state == LINK_STATE_UP;
    char text[sizeof(words.text) + 64];
    snprintf(text, sizeof(text), "%s%s", causes[up ? iface->notice : NOTICE_NONE], words.text);
    iface->notice = NOTICE_NONE;
    iface_emit(iface, (struct engine_event){EVENT_LINK, .link = text});
    if (first && up)
        log_write(LOG_DEBUG, LOG_ABOUT(LINK, iface->name), "%s: %s", iface->name, text);
    else if (log_limit_allows(&iface->link_log, iface->host.now_ms))
        log_write(up ? LOG_NOTICE : LOG_WARNING, LOG_ABOUT(LINK, iface->name), "%s: %s; %s",
                  iface->name, text, up ? "reporting every group again" : "memberships wait");
}

/* Each event of a change of path is acted on at once, but they are told of together. */
static void emit_in_time(struct iface *iface, enum link_state before, bool renewed,
                         enum link_notice notice) {
    const uint64_t now_ms = iface->host.now_ms;
    const bool stays_up = before == LINK_STATE_UP && iface->state == LINK_STATE_UP;
    if (stays_up && notice != NOTICE_NONE) {
        iface->notice = MAX(iface->notice, notice);
        iface->notice_ends_ms = now_ms + NOTICE_QUIET_MS;
    }
    if (stays_up && iface->notice != NOTICE_NONE && now_ms < iface->notice_ends_ms)
        iface->update_again_ms = MIN(iface->update_again_ms, iface->notice_ends_ms);
    else if (iface->state != before || renewed || iface->notice != NOTICE_NONE)
        emit(iface, before == LINK_STATE_UNKNOWN);
}

void iface_update_link(struct iface *iface, enum link_notice notice) {
    iface->update_again_ms = NEVER_MS;
    if (iface->engine->phase != PHASE_RUNNING)
        return;
    const struct link *link = links_by_name(&iface->engine->links, iface->name);
    const enum link_state before = iface->state;
    host_advance(&iface->host, clock_now_ms());
    iface->state = attach(iface, link);

    const bool up = link && iface->state == LINK_STATE_UP;
    bool renew = update_source(iface) || notice != NOTICE_NONE || up != iface->host.online;
    renew = update_router(iface) || renew;
    update_bridge(iface, link);
    if (link && iface->managed) {
        renew = renew || link_differs(&iface->managed->link, link);
        iface->managed->link = *link;
        iface->host.mtu = link->mtu;
        if (renew)
            managed_verify(iface->managed);
    }
    if (up && !iface->host.online)
        fallback_restore(iface, link);
    if (up && renew)
        announce(iface, link);
    else if (!up && iface->host.online)
        host_go_offline(&iface->host);
    if (up && before != LINK_STATE_UP)
        iface->up_since_ms = iface->host.now_ms;
    emit_in_time(iface, before, up && renew, notice);
    task_schedule(&iface->task, 0);
}
