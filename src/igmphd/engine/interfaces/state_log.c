#include "igmphd/engine/interfaces/state_log.h"

enum {
    RANGES_PER_PART = 32768,
};

enum record_type state_log_type_of(enum holder holder, bool adds) {
    static const enum record_type types[HOLDER_COUNT][2] = {
        [HOLDER_CONFIG] = {STATE_CONFIG_LEAVE, STATE_CONFIG_JOIN},
        [HOLDER_CONFIG_DELIVER] = {STATE_CONFIG_LEAVE, STATE_CONFIG_JOIN},
        [HOLDER_RUNTIME] = {STATE_LEAVE, STATE_JOIN},
        [HOLDER_RUNTIME_DELIVER] = {STATE_LEAVE_DELIVER, STATE_JOIN_DELIVER},
        [HOLDER_CLIENT] = {STATE_CLIENT_LEAVE, STATE_CLIENT_JOIN},
        [HOLDER_CLIENT_DELIVER] = {STATE_CLIENT_LEAVE_DELIVER, STATE_CLIENT_JOIN_DELIVER},
        [HOLDER_UNCLAIMED] = {STATE_CLIENT_LEAVE, STATE_CLIENT_JOIN},
        [HOLDER_UNCLAIMED_DELIVER] = {STATE_CLIENT_LEAVE_DELIVER, STATE_CLIENT_JOIN_DELIVER},
    };
    return types[holder][adds];
}

struct record state_log_record(const char name[IF_NAMESIZE], enum record_type type, uint32_t number,
                               const struct group_set *groups) {
    struct record record = {type, number, .groups = groups};
    memcpy(record.name, name, IF_NAMESIZE);
    return record;
}

struct record state_log_holds_record(const char name[IF_NAMESIZE], enum holder holder, bool adds,
                                     uint32_t times, const struct group_set *groups) {
    return state_log_record(name, state_log_type_of(holder, adds),
                            holder == HOLDER_CONFIG_DELIVER ? STATE_CONFIG_DELIVERY : times,
                            groups);
}

struct record state_log_settings_of(const struct iface *iface) {
    static const struct group_set no_groups;
    const uint32_t *settings = iface->settings.of;
    return state_log_record(iface->name, STATE_SETTINGS,
                            (iface->configured ? STATE_HAS_SECTION : 0U) |
                                (settings[SETTING_DELIVER] ? STATE_DELIVERS : 0U) |
                                settings[SETTING_PROTOCOL] << STATE_PROTOCOL_SHIFT,
                            &no_groups);
}

int state_log_append(struct state_log *log, struct record record) {
    const int r = log->file.fd >= 0  ? state_file_append(&log->file, &record)
                  : log->failure < 0 ? log->failure
                                     : -EIO;
    log->cost += r == 0 ? state_record_size(&record) : 0;
    return r;
}

void state_log_note(struct state_log *log, struct record record) {
    log->incomplete |= state_log_append(log, record) < 0;
}

void state_log_note_holds(struct iface *iface, enum holder holder, bool added,
                          const struct group_set *groups) {
    if (groups->count > 0)
        state_log_note(&iface->engine->state_log,
                       state_log_holds_record(iface->name, holder, added, 1, groups));
}

int state_log_append_part(struct state_log *log, struct record record,
                          struct record_position *saving) {
    const size_t left = record.groups->count - saving->ranges;
    struct record part = record;
    part.groups =
        &(struct group_set){record.groups->ranges + saving->ranges, MIN(left, RANGES_PER_PART), 0};
    part.part = (saving->ranges > 0 ? STATE_CONTINUES : 0U) |
                (left > RANGES_PER_PART ? STATE_CONTINUED : 0U);
    if (saving->end != log->file.size)
        saving->start = log->file.size;
    const int r = state_log_append(log, part);
    if (r < 0) { /* The parts so far do no harm, but a full disk needs the room. */
        state_file_take_back(&log->file, saving->start);
        return r;
    }
    saving->ranges += part.groups->count;
    saving->end = log->file.size;
    return left > RANGES_PER_PART;
}
