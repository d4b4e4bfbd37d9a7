#include "engine/replay.h"

#include "engine/ifaces.h"

#include <string.h>

/* The bits of STATE_SETTINGS, which are stored. */
enum {
    HAS_SECTION = 1,
    DELIVERS = 2,
    PROTOCOL_SHIFT = 8,
};

static const enum record_type joins[HOLDER_COUNT] = {
    [HOLDER_CONFIG] = STATE_CONFIG_JOIN,
    [HOLDER_RUNTIME] = STATE_JOIN,
    [HOLDER_RUNTIME_DELIVER] = STATE_JOIN_DELIVER,
    [HOLDER_CLIENT] = STATE_CLIENT_JOIN,
    [HOLDER_CLIENT_DELIVER] = STATE_CLIENT_JOIN_DELIVER,
};

enum record_type records_type_of(enum holder holder) {
    return joins[holder];
}

enum release records_release_of(enum record_type type) {
    switch (type) {
    case STATE_LEAVE_ALL:
        return RELEASE_RUNTIME_ALL;
    case STATE_LEAVE_DELIVER:
        return RELEASE_RUNTIME_DELIVER;
    case STATE_CLIENT_LEAVE:
        return RELEASE_CLIENT;
    case STATE_CLIENT_LEAVE_DELIVER:
        return RELEASE_CLIENT_DELIVER;
    case STATE_CONFIG_LEAVE:
        return RELEASE_CONFIG;
    default:
        return RELEASE_RUNTIME;
    }
}

uint32_t records_settings_of(const struct iface *iface) {
    const uint32_t *settings = iface->settings.of;
    return (iface->configured ? HAS_SECTION : 0) | (settings[SETTING_DELIVER] ? DELIVERS : 0) |
           settings[SETTING_PROTOCOL] << PROTOCOL_SHIFT;
}

static int get_iface(struct engine *engine, const struct record *record, struct iface **iface) {
    struct error unused;
    const int r = ifaces_get(engine, record->name, iface, &unused);
    return r == -E2BIG ? -EBADMSG : r;
}

/* MaxMemberships= does not apply: lowering it must not lose what was acknowledged. */
static int replay_join(struct engine *engine, const struct record *record, enum holder holder) {
    struct iface *iface;
    const uint64_t size = group_set_size(record->groups);
    int r = size > MEMBERSHIPS_CEILING ? -EBADMSG : get_iface(engine, record, &iface);
    if (r < 0)
        return r;
    struct survey survey = {0};
    holds_survey(&iface->host, record->groups, &survey);
    const bool counts = holder == HOLDER_RUNTIME || holder == HOLDER_RUNTIME_DELIVER;
    if ((counts && survey.runtime_holds_most + record->number > MEMBER_RUNTIME_HOLDS_MAX) ||
        ifaces_totals(engine).members + size - survey.members > 2ULL * MEMBERSHIPS_CEILING)
        return -EBADMSG;
    r = holds_reserve(&iface->host, record->groups);
    if (r == 0)
        holds_add(&iface->host, record->groups, holder, record->number);
    return r;
}

static void drop_if_needless(struct iface *iface) {
    if (!iface_is_needed(iface))
        ifaces_free(iface);
}

static int replay_settings(struct engine *engine, const struct record *record) {
    struct iface *iface;
    const uint32_t protocol = record->number >> PROTOCOL_SHIFT;
    const int r = protocol >= PROTOCOL_COUNT ? -EBADMSG : get_iface(engine, record, &iface);
    if (r < 0)
        return r;
    struct settings settings = iface->settings;
    settings.of[SETTING_DELIVER] = (record->number & DELIVERS) != 0;
    settings.of[SETTING_PROTOCOL] = protocol;
    iface_configure(iface, &settings);
    iface->configured = record->number & HAS_SECTION;
    drop_if_needless(iface);
    return 0;
}

int replay_record(struct engine *engine, const struct record *record) {
    for (enum holder holder = 0; holder < HOLDER_COUNT; holder++)
        if (record->type == joins[holder])
            return replay_join(engine, record, holder);
    if (record->type == STATE_SETTINGS)
        return replay_settings(engine, record);
    if (record->type == STATE_FILTER) {
        const struct link *link = links_by_index(&engine->links, (int)record->number);
        return link ? ports_inherit(&engine->ports, link, record->groups) : 0;
    }
    for (size_t i = engine->iface_count; i-- > 0;) {
        struct iface *iface = engine->ifaces[i];
        if (record->name[0] && strcmp(record->name, iface->name) != 0)
            continue;
        holds_release(&iface->host, record->groups, records_release_of(record->type));
        drop_if_needless(iface);
    }
    return 0;
}
