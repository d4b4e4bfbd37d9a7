#include "igmphd/engine/interfaces/fallback.h"

#include "igmphd/state/querier_file.h"
#include "lib/base/clock.h"

#define SAVE_EVERY_MS 10000 /* at most, so that a flood of queries is no flood of writes */

static int directory_of(const struct iface *iface) {
    return iface->engine->state_log.file.directory_fd;
}

void fallback_restore(struct iface *iface, const struct link *link) {
    struct saved_querier saved;
    if (!querier_file_load(directory_of(iface), link->index, &saved))
        return;
    const double left_s = saved.until_s - clock_wall_s();
    if (left_s <= 0 || saved.carrier_changes != link->carrier_changes) {
        querier_file_remove(directory_of(iface), link->index);
        return;
    }
    host_recall_querier(&iface->host,
                        (struct older_querier){(int)saved.version, saved.address,
                                               iface->host.now_ms + (uint64_t)(left_s * 1000)});
}

static void save(struct iface *iface, struct older_querier querier) {
    const struct link *link = &iface->managed->link;
    const uint64_t left_s = (querier.until_ms - iface->host.now_ms) / 1000 + 1;
    const int r =
        querier_file_save(directory_of(iface), link->index,
                          &(struct saved_querier){(uint32_t)querier.version, querier.address,
                                                  (uint32_t)((uint64_t)clock_wall_s() + left_s),
                                                  link->carrier_changes});
    iface->fallback_link = link->index;
    if (r < 0 && log_limit_allows(&iface->fallback_log, iface->host.now_ms))
        log_write(LOG_WARNING, LOG_ABOUT(STATE, iface->name),
                  "%s: cannot note the older querier for the next daemon: %s", iface->name,
                  strerror(-r));
}

static void tell(struct iface *iface, struct older_querier before, struct older_querier now) {
    char text[256];
    const int own = rules_version(rules_of(iface->host.settings.protocol));
    if (now.version != 0)
        snprintf(text, sizeof(text),
                 "falling back to IGMPv%d, because the querier %s speaks it%s; Fallback=no "
                 "prevents this",
                 now.version, address_format(now.address).text,
                 own == 3 ? ", so groups are reported without their sources" : "");
    else
        snprintf(text, sizeof(text), "back to IGMPv%d; no longer following the IGMPv%d querier %s",
                 own, before.version, address_format(before.address).text);
    iface_emit(iface, (struct engine_event){EVENT_LINK, .link = text});
    if (log_limit_allows(&iface->fallback_log, iface->host.now_ms))
        log_write(now.version != 0 ? LOG_WARNING : LOG_NOTICE, LOG_ABOUT(LINK, iface->name),
                  "%s: %s", iface->name, text);
}

uint64_t fallback_update(struct iface *iface) {
    const struct older_querier before = iface->fallback;
    const struct older_querier now = host_fallback(&iface->host);
    const bool changed = now.version != before.version;
    if (iface->engine->phase == PHASE_CLEANING) /* the links are let go, and stay as they are */
        return NEVER_MS;
    if (changed)
        tell(iface, before, now);
    if (changed || now.until_ms >= before.until_ms + SAVE_EVERY_MS) {
        iface->fallback = now;
        if (now.version != 0 && iface->managed)
            save(iface, now);
        else
            querier_file_remove(directory_of(iface), iface->fallback_link);
    }
    return now.version != 0 ? now.until_ms : NEVER_MS;
}
