#include "igmphd/engine/interfaces/iface.h"

#include "lib/base/clock.h"

struct target iface_target(const struct engine *engine, const char *name) {
    const struct link *link = links_by_name(&engine->links, name);
    if (!link)
        return (struct target){name, links_by_alternative(&engine->links, name) ? SCOPE_ALTERNATIVE
                                                                                : SCOPE_NO_LINK};
    return (struct target){name, link->flags & IFF_LOOPBACK ? SCOPE_LOOPBACK : SCOPE_LINK,
                           link->alternatives};
}

bool iface_is_needed(const struct iface *iface) {
    return iface->configured || iface->pinned || iface->monitors > 0 ||
           iface->host.table.count > 0 || iface->host.v3.outbox.count > 0;
}

void iface_configure(struct iface *iface, const struct settings *settings) {
    const bool changed = memcmp(&iface->settings, settings, sizeof(*settings)) != 0;
    iface->settings = *settings;
    iface->desired.filter_limit = settings->of[SETTING_FILTER_LIMIT];
    iface->desired.deliver_all = settings->of[SETTING_DELIVER];
    host_configure(&iface->host, &(struct host_settings){
                                     .protocol = settings->of[SETTING_PROTOCOL],
                                     .suppress = settings->of[SETTING_SUPPRESS],
                                     .report_rate = settings->of[SETTING_REPORT_RATE],
                                     .refresh_interval_s = settings->of[SETTING_REFRESH_INTERVAL],
                                     .never_falls_back = !settings->of[SETTING_FALLBACK],
                                 });
    if (changed && iface->managed)
        managed_desired_changed(iface->managed, GROUP_SET_ALL, false);
}

size_t iface_delivered(const struct iface *iface) {
    return holds_delivered(&iface->host, iface->desired.deliver_all);
}

void iface_emit(struct iface *iface, struct engine_event event) {
    event.iface = iface;
    events_emit(&iface->engine->observers, &event);
}

const char *iface_state_name(enum link_state state) {
    static const char *const names[] = {
        [LINK_STATE_UNKNOWN] = "missing", [LINK_STATE_UP] = "up",
        [LINK_STATE_DOWN] = "down",       [LINK_STATE_NO_CARRIER] = "no-carrier",
        [LINK_STATE_MISSING] = "missing", [LINK_STATE_PORT] = "port",
        [LINK_STATE_FAILED] = "failed",   [LINK_STATE_DORMANT] = "dormant",
        [LINK_STATE_UNFIT] = "unfit",
    };
    return names[state];
}

struct link_text iface_describe_unfit(const struct links *links, const struct link *link) {
    struct link_text words;
    if (link->role != ROLE_VRF) {
        snprintf(words.text, sizeof(words.text),
                 "%s is an ipvlan in L3 mode, where the kernel drops all multicast; use mode l2",
                 link->name);
        return words;
    }
    struct error names = {""};
    for (size_t i = 0; i < links->count; i++)
        if (links->all[i].vrf == link->index)
            error_append(&names, "%s%s", names.text[0] ? ", " : "", links->all[i].name);
    snprintf(words.text, sizeof(words.text),
             "%s is a VRF, which carries no frames itself; use one of its links: %.200s",
             link->name, names.text[0] ? names.text : "it has none yet");
    return words;
}

struct link_text iface_describe_link(const struct iface *iface) {
    const struct links *links = &iface->engine->links;
    const struct link *link = links_by_name(links, iface->name);
    const struct link *master = link ? links_by_index(links, link->master) : NULL;
    struct link_text words = {"the link has no carrier"};
    const struct link *renamed = link ? NULL : links_by_alternative(links, iface->name);
    if (link && iface->state == LINK_STATE_UNFIT)
        words = iface_describe_unfit(links, link);
    else if (renamed)
        snprintf(words.text, sizeof(words.text),
                 "the name is only an alternative one, of the link %s", renamed->name);
    else if (iface->state == LINK_STATE_UP)
        snprintf(words.text, sizeof(words.text), "the link is up, reporting from %s",
                 address_format(iface->source).text);
    else if (iface->state == LINK_STATE_PORT)
        snprintf(words.text, sizeof(words.text),
                 "the link is a port of %s, which takes its queries",
                 master ? master->name : "a bridge or bond");
    else if (iface->state == LINK_STATE_FAILED)
        snprintf(words.text, sizeof(words.text), "the link's packet socket cannot be opened: %s",
                 strerror(iface->failure));
    else if (iface->state != LINK_STATE_NO_CARRIER)
        snprintf(words.text, sizeof(words.text), "the link is %s", iface_state_name(iface->state));
    return words;
}

void iface_take_counts(struct iface *iface) {
    if (!iface->managed)
        return;
    const struct link_counts counts = managed_take_counts(iface->managed);
    iface->counters[COUNTER_SOCKET_DROPS] += counts.socket_drops;
    iface->counters[COUNTER_KERNEL_WITHHELD] += counts.withheld;
    iface->counters[COUNTER_KERNEL_RELAYED] += counts.relayed;
    iface->counters[COUNTER_LEAVES_UNDONE] += counts.leaves_undone;
    iface->counters[COUNTER_SEND_ERRORS] += counts.relay_errors;
    if (counts.socket_drops > 0)
        iface->socket_drop_ms = clock_now_ms();
}
