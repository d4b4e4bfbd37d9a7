#include "igmphd/engine/compaction.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/interfaces/state_log.h"
#include "lib/igmp/scan.h"

enum {
    SLACK = 256 << 10,
    ALLOWED_PER_MEMBER = 16,
};

struct compaction {
    struct state_log fresh;
    char name[IF_NAMESIZE]; /* of the interface that is being written */
    struct scan scan;
    bool is_past_name; /* that interface is done */
    int result;

    /* Neighbours with the same number of one holder's holds are gathered into one record. */
    enum holder holder;
    unsigned holders_seen;
    uint32_t holds;
    struct group_set *groups;
};

static void write_record(struct compaction *compaction, struct record record) {
    if (compaction->result == 0)
        compaction->result = state_log_append(&compaction->fresh, record);
}

static void flush(struct compaction *compaction) {
    struct group_set *groups = compaction->groups;
    group_set_normalise(groups);
    state_log_charge(&compaction->fresh, group_set_size(groups));
    if (groups->count > 0)
        write_record(compaction, state_log_holds_record(compaction->name, compaction->holder, true,
                                                        compaction->holds, groups));
    groups->count = 0;
}

static void gather(struct membership found, void *context) {
    struct compaction *compaction = context;
    const uint32_t holds = member_holds_of(found.holds, compaction->holder);
    compaction->holders_seen |= member_holders(found.holds);
    if (holds == 0)
        return;
    if (holds != compaction->holds)
        flush(compaction);
    compaction->holds = holds;
    group_set_add_range(compaction->groups,
                        (struct group_range){found.group, found.group, found.source});
}

static void write_some_holds(struct compaction *compaction, struct iface *iface) {
    if (strcmp(compaction->name, iface->name) != 0) {
        memcpy(compaction->name, iface->name, IF_NAMESIZE);
        compaction->scan = (struct scan){GROUP_SET_ALL};
    }
    const struct scan start = compaction->scan;
    compaction->groups = &iface->engine->found;
    compaction->groups->count = 0;
    compaction->holders_seen = HOLDERS_OF(0);
    for (compaction->holder = 0; compaction->holder < HOLDER_COUNT; compaction->holder++) {
        if (!(compaction->holders_seen & HOLDERS_OF(compaction->holder)))
            continue;
        compaction->scan = start;
        compaction->is_past_name = !scan_some(&compaction->scan, &iface->host,
                                              iface->engine->slice_size, gather, compaction);
        flush(compaction);
    }
    if (compaction->is_past_name)
        write_record(compaction, state_log_settings_of(iface));
}

/* Managed links go on during a compaction, so their claims are written in the step that ends it. */
static void end_compaction(struct engine *engine) {
    struct state_log *log = &engine->state_log;
    struct compaction *compaction = log->compaction;
    FOR_EACH_LINK (managed, &engine->manager)
        if (managed->filter.ours.count > 0)
            write_record(compaction, (struct record){STATE_FILTER, (uint32_t)managed->link.index,
                                                     .groups = &managed->filter.ours});
    log->failure = state_file_end(&log->file, &compaction->fresh.file, compaction->result);
    if (log->failure == 0) {
        log->cost = compaction->fresh.cost;
        log->incomplete = false;
    }
    /* After a failure too, so that the next try waits until the file has doubled. */
    log->compacted_cost = log->cost;
    log->compacted_members = ifaces_totals(engine).members;
    free(compaction);
    log->compaction = NULL;
}

void compaction_continue(struct engine *engine) {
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
    const struct state_log *log = &engine->state_log;
    if (log->cost <= SLACK)
        return false;
    const uint64_t members = ifaces_totals(engine).members;
    return log->cost > SLACK + ALLOWED_PER_MEMBER * members &&
           (log->cost > 2 * log->compacted_cost || members < log->compacted_members / 2);
}

void compaction_begin_if_due(struct engine *engine) {
    struct state_log *log = &engine->state_log;
    /* A daemon that stops drops holds which the next daemon is to find. */
    if (engine->phase > PHASE_RUNNING ||
        !(log->file.fd < 0 || log->incomplete || is_too_costly(engine)))
        return;
    log->compaction = calloc(1, sizeof(*log->compaction));
    if (log->compaction)
        log->compaction->result = state_file_begin(&log->file, &log->compaction->fresh.file);
    else
        log->failure = -ENOMEM;
}
