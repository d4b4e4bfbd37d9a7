#include "igmphd/engine/replay.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/transaction.h"
#include "lib/base/clock.h"

static int replay_holds(struct engine *engine, const struct record *record) {
    struct group_set groups = {record->groups->ranges, record->groups->count, 0};
    struct transaction transaction = {.groups = &groups, .scope = &groups};
    memcpy(transaction.interface, record->name, IF_NAMESIZE);
    transaction.all_of = record->type == STATE_LEAVE_ALL ? HOLDERS_RUNTIME : 0;
    for (enum holder holder = 0; holder < HOLDER_UNCLAIMED; holder++) {
        if (holder == HOLDER_CONFIG_DELIVER && record->number != STATE_CONFIG_DELIVERY)
            continue;
        const bool adds = record->type == state_log_type_of(holder, true);
        if (adds || record->type == state_log_type_of(holder, false))
            transaction.holder = holder;
        if (adds) {
            transaction.times = record->number;
            transaction.scope = NULL;
        }
    }
    engine->state_log.has_clients |=
        record->type == STATE_CLIENT_JOIN || record->type == STATE_CLIENT_JOIN_DELIVER;
    return transaction_run_silently(engine, &transaction, clock_now_ms());
}

static int replay_settings(struct engine *engine, const struct record *record) {
    struct iface *iface;
    const uint32_t protocol = record->number >> STATE_PROTOCOL_SHIFT;
    const int r =
        protocol >= PROTOCOL_COUNT ? -EBADMSG : ifaces_get(engine, record->name, &iface, NULL);
    if (r < 0)
        return r;
    struct settings settings = iface->settings;
    settings.of[SETTING_DELIVER] = (record->number & STATE_DELIVERS) != 0;
    settings.of[SETTING_PROTOCOL] = protocol;
    iface_configure(iface, &settings);
    iface->configured = record->number & STATE_HAS_SECTION;
    if (!iface_is_needed(iface))
        ifaces_free(iface);
    return 0;
}

static int replay_record(const struct record *record, void *context) {
    struct engine *engine = context;
    engine->state_log.cost += state_record_size(record);
    if (record->type == STATE_FILTER) {
        const struct link *link = links_by_index(&engine->links, (int)record->number);
        return link ? link_manager_inherit(&engine->manager, link, record->groups) : 0;
    }
    const int r = (record->type == STATE_SETTINGS ? replay_settings : replay_holds)(engine, record);
    return r == -E2BIG ? -EBADMSG : r; /* no daemon has written that much */
}

int replay_state_file(struct engine *engine, struct error *error) {
    return state_file_load(&engine->state_log.file, replay_record, engine, error);
}
