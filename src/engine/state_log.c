#include "engine/state_log.h"

#include "engine/ifaces.h"
#include "engine/replay.h"

#include <string.h>

/* Reading a record back takes time for its bytes, and for each group that it joins. */
enum {
    COST_PER_GROUP = 4,
    SLACK = 256 << 10,
    ALLOWED_PER_MEMBER = 16,
    RANGES_PER_PART = 32768,
};

static uint64_t cost_of(const struct record *record) {
    const bool sweeps = record->type == STATE_LEAVE_ALL || record->type == STATE_FILTER;
    return state_record_size(record) +
           (sweeps ? 0 : COST_PER_GROUP * group_set_size(record->groups));
}

static struct record record_of(const struct iface *iface, enum record_type type, uint32_t number,
                               const struct group_set *groups) {
    struct record record = {type, number, .groups = groups};
    memcpy(record.name, iface->name, IF_NAMESIZE);
    return record;
}

static int append(struct state_log *state_log, const struct record *record) {
    const int r = state_log->file.fd >= 0  ? state_file_append(&state_log->file, record)
                  : state_log->failure < 0 ? state_log->failure
                                           : -EIO;
    state_log->cost += r == 0 ? cost_of(record) : 0;
    return r;
}

int state_log_add_part(struct engine *engine, const struct record *record, struct saving *saving) {
    struct state_log *state_log = &engine->state_log;
    const size_t left = record->groups->count - saving->ranges;
    struct record part = *record;
    part.groups =
        &(struct group_set){record->groups->ranges + saving->ranges, MIN(left, RANGES_PER_PART), 0};
    part.part = (saving->ranges > 0 ? STATE_CONTINUES : 0U) |
                (left > RANGES_PER_PART ? STATE_CONTINUED : 0U);
    if (saving->end != state_log->file.size)
        saving->start = state_log->file.size;
    const int r = append(state_log, &part);
    if (r < 0) { /* The parts so far do no harm, but a full disk needs the room. */
        state_file_take_back(&state_log->file, saving->start);
        return r;
    }
    saving->ranges += part.groups->count;
    saving->end = state_log->file.size;
    return left > RANGES_PER_PART;
}

int state_log_add_claims(struct engine *engine, int index, const struct group_set *claims) {
    return append(&engine->state_log,
                  &(struct record){STATE_FILTER, (uint32_t)index, .groups = claims});
}

static void note(struct state_log *state_log, struct record record) {
    state_log->incomplete |= append(state_log, &record) < 0;
}

void state_log_note(struct iface *iface, enum record_type type, const struct group_set *groups) {
    if (groups->count > 0)
        note(&iface->engine->state_log, record_of(iface, type, 1, groups));
}

void state_log_note_settings(struct iface *iface) {
    note(&iface->engine->state_log,
         record_of(iface, STATE_SETTINGS, records_settings_of(iface), &(struct group_set){0}));
}

struct compaction {
    struct state_log fresh;
    char name[IF_NAMESIZE]; /* of the interface that is being written */
    struct group_cursor cursor;
    bool is_past_name; /* that one is done */
    int result;

    /* Neighbours with the same number of holds are gathered into one record. */
    enum holder holder;
    struct record record;
    struct group_set groups;
};

static void write_record(struct compaction *compaction, struct record record) {
    if (compaction->result == 0)
        compaction->result = append(&compaction->fresh, &record);
}

static void flush(struct compaction *compaction) {
    group_set_normalise(&compaction->groups);
    if (compaction->groups.count > 0)
        write_record(compaction, compaction->record);
    compaction->groups.count = 0;
}

static void gather_member(struct member *member, uint32_t source, uint32_t group, void *context) {
    struct compaction *compaction = context;
    const uint32_t holds = member_holds_of(member, compaction->holder);
    if (holds == 0 || compaction->result < 0)
        return;
    if (holds != compaction->record.number)
        flush(compaction);
    compaction->record.number = holds;
    if (group_set_add_range(&compaction->groups, (struct group_range){group, group, source}) < 0)
        compaction->result = -ENOMEM;
}

static void write_some_holds(struct compaction *compaction, struct iface *iface) {
    if (strcmp(compaction->name, iface->name) != 0) {
        memcpy(compaction->name, iface->name, IF_NAMESIZE);
        compaction->cursor = (struct group_cursor){0};
    }
    struct group_set slice;
    compaction->is_past_name =
        !holds_next_slice(&iface->host, GROUP_SET_ALL, &compaction->cursor, &slice);
    if (compaction->is_past_name) {
        write_record(compaction, record_of(iface, STATE_SETTINGS, records_settings_of(iface),
                                           &(struct group_set){0}));
        return;
    }
    for (compaction->holder = 0; compaction->holder < HOLDER_COUNT; compaction->holder++) {
        compaction->record =
            record_of(iface, records_type_of(compaction->holder), 0, &compaction->groups);
        visit_holds(&iface->host, &slice, gather_member, compaction);
        flush(compaction);
    }
}

/* Ports go on during a compaction, so their claims are written in the step that ends it. */
static void end_compaction(struct engine *engine) {
    struct state_log *state_log = &engine->state_log;
    struct compaction *compaction = state_log->compaction;
    const struct port *port;
    TAILQ_FOREACH (port, &engine->ports.all, siblings) {
        if (port->filter.ours.count > 0)
            write_record(compaction, (struct record){STATE_FILTER, (uint32_t)port->link.index,
                                                     .groups = &port->filter.ours});
    }
    state_log->failure =
        state_file_end(&state_log->file, &compaction->fresh.file, compaction->result);
    if (state_log->failure == 0) {
        state_log->cost = compaction->fresh.cost;
        state_log->incomplete = false;
    }
    /* After a failure too, so that the next try waits until the file has doubled. */
    state_log->compacted_cost = state_log->cost;
    state_log->compacted_members = ifaces_totals(engine).members;
    group_set_clear(&compaction->groups);
    free(compaction);
    state_log->compaction = NULL;
}

void state_log_compact_some(struct engine *engine) {
    struct compaction *compaction = engine->state_log.compaction;
    const size_t position = compaction->is_past_name
                                ? ifaces_position_after(engine, compaction->name)
                                : ifaces_position(engine, compaction->name);
    if (compaction->result == 0 && position < engine->iface_count)
        write_some_holds(compaction, engine->ifaces[position]);
    else
        end_compaction(engine);
}

/* Compacting walks every member, so it waits until the requests have cost as much. */
static bool is_too_costly(const struct engine *engine) {
    const struct state_log *state_log = &engine->state_log;
    if (state_log->cost <= SLACK)
        return false;
    const size_t members = ifaces_totals(engine).members;
    return state_log->cost > SLACK + ALLOWED_PER_MEMBER * members &&
           (state_log->cost > 2 * state_log->compacted_cost ||
            members < state_log->compacted_members / 2);
}

void state_log_tidy(struct engine *engine) {
    struct state_log *state_log = &engine->state_log;
    /* A daemon that stops drops holds which the next one is to find. */
    if (engine->phase > PHASE_RUNNING ||
        !(state_log->file.fd < 0 || state_log->incomplete || is_too_costly(engine)))
        return;
    state_log->compaction = calloc(1, sizeof(*state_log->compaction));
    if (state_log->compaction)
        state_log->compaction->result =
            state_file_begin(&state_log->file, &state_log->compaction->fresh.file);
    else
        state_log->failure = -ENOMEM;
}

static int restore_record(const struct record *record, void *context) {
    struct engine *engine = context;
    engine->state_log.cost += cost_of(record);
    engine->state_log.has_clients |=
        record->type == STATE_CLIENT_JOIN || record->type == STATE_CLIENT_JOIN_DELIVER;
    return replay_record(engine, record);
}

int state_log_restore(struct engine *engine, struct error *error) {
    return state_file_load(&engine->state_log.file, restore_record, engine, error);
}
