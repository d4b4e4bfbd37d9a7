#include "engine/leave.h"

#include "engine/ifaces.h"
#include "engine/replay.h"
#include "lists/group_text.h"

#include <string.h>

/* It is about the first group of `range`. */
static int explain_not_joined(const struct engine *engine, const char *name,
                              struct group_range range, struct error *error) {
    const struct iface *iface = ifaces_find(engine, name);
    const uint32_t group = range.last = range.first;
    const struct member *holds = iface ? holds_find(&iface->host, range.source, group) : NULL;
    char text[RANGE_TEXT_SIZE];
    group_text_write(text, range);
    if (holds)
        return FAIL(error, -ENOENT, "%s has no runtime hold on %s: %s", text, name,
                    holds->config ? "the config file holds it; remove it from Join= and reload"
                                  : "a running client holds it; end that client");
    if (iface && host_is_member(&iface->host, group))
        return FAIL(error, -ENOENT,
                    "%s is joined on %s, but not %s; name it as it was joined, or use --all",
                    address_format(group).text, name,
                    range.source == SOURCE_ANY ? "without a source" : "with that source");
    error_format(error, "%s is not joined on %s", text, name);
    for (size_t i = 0; i < engine->iface_count; i++)
        if (holds_find(&engine->ifaces[i]->host, range.source, group)) {
            error_append(error, ", but on %s", engine->ifaces[i]->name);
            break;
        }
    return -ENOENT;
}

static struct group_range first_without_runtime(const struct host *host,
                                                const struct group_set *groups) {
    for (size_t i = 0; i < groups->count; i++)
        for (struct group_range range = groups->ranges[i]; range.first <= range.last;
             range.first++) {
            const struct member *holds = holds_find(host, range.source, range.first);
            if (!holds || member_runtime_holds(holds) == 0)
                return range;
        }
    return groups->ranges[0];
}

static bool pin(struct change *change, const char *name) {
    return ifaces_find(change->job.engine, name) &&
           ifaces_pin(change->job.engine, name, &change->iface, &change->job.error) == 0;
}

static enum record_type type_of_leave(const struct change *change) {
    if (change->client)
        return change->deliver ? STATE_CLIENT_LEAVE_DELIVER : STATE_CLIENT_LEAVE;
    return change->deliver ? STATE_LEAVE_DELIVER : STATE_LEAVE;
}

static int release(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (!group_set_next_slice(change->groups, &job->cursor, &slice))
        return change_end(change, 0);
    if (change->client)
        state_log_note(change->iface, type_of_leave(change), &slice);
    edit_release(&change->edit, change->iface, &slice, records_release_of(type_of_leave(change)));
    return JOB_GO_ON;
}

static int save(struct job *job) {
    struct change *change = (struct change *)job;
    const int r = change_save(change, type_of_leave(change));
    return r < 0 ? change_end(change, r) : r > 0 ? r : job_go_to(job, release);
}

static int check(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (!change->iface && !pin(change, change->interface))
        return explain_not_joined(job->engine, change->interface, change->groups->ranges[0],
                                  &job->error);
    if (!group_set_next_slice(change->groups, &job->cursor, &slice))
        return change->only_checks ? change_end(change, 0) : job_go_to(job, save);
    struct host *host = &change->iface->host;
    struct survey survey = {0};
    holds_survey(host, &slice, &survey);
    if (survey.runtime_held == group_set_size(&slice))
        return JOB_GO_ON;
    return change_end(change, explain_not_joined(job->engine, change->interface,
                                                 first_without_runtime(host, &slice), &job->error));
}

void leave_begin(struct engine *engine, struct change *change) {
    jobs_add(engine, &change->job, check);
}

static int check_own(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (group_set_next_slice(change->groups, &job->cursor, &slice)) {
        if (group_pile_sift(change->client, &slice, &change->scratch) < 0)
            return change_end(change, FAIL_MEMORY(&job->error));
        return change->scratch.count == 0
                   ? JOB_GO_ON
                   : change_end(change,
                                FAIL(&job->error, -ENOENT,
                                     "this connection has no hold %s delivery on %s on %s",
                                     change->deliver ? "with" : "without",
                                     group_text_summary(&change->scratch).text, change->interface));
    }
    CLEANUP(group_pile_clear) struct group_pile rest = {0};
    if (group_pile_subtract(&rest, change->client, change->groups) < 0 ||
        !pin(change, change->interface))
        return change_end(change, FAIL_MEMORY(&job->error));
    group_pile_clear(change->client);
    *change->client = rest;
    rest = (struct group_pile){0};
    return job_go_to(job, release);
}

void leave_own_begin(struct engine *engine, struct change *change) {
    jobs_add(engine, &change->job, check_own);
}

static int release_client(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (change->run == change->client->count || (!change->iface && !pin(change, change->interface)))
        return change_end(change, 0);
    if (!group_set_next_slice(&change->client->runs[change->run], &job->cursor, &slice)) {
        change->run++;
        return job_go_to(job, release_client);
    }
    state_log_note(change->iface, type_of_leave(change), &slice);
    edit_release(&change->edit, change->iface, &slice, records_release_of(type_of_leave(change)));
    return JOB_GO_ON;
}

void leave_client_begin(struct engine *engine, struct change *change) {
    jobs_add(engine, &change->job, release_client);
}

/* Releases the holds of one kind that are among the groups, on one interface after another. */
static int sweep(struct job *job) {
    struct change *change = (struct change *)job;
    struct iface *iface = change->iface;
    struct group_set slice;
    if (iface && holds_next_slice(&iface->host, change->groups, &job->cursor, &slice)) {
        /* The log and the monitors are told what was held, or for want of memory what was named. */
        const enum collect which =
            change->release == RELEASE_UNCLAIMED ? COLLECT_UNCLAIMED : COLLECT_RUNTIME;
        change->scratch.count = 0;
        const bool known = holds_collect(&iface->host, &slice, which, &change->scratch) == 0;
        edit_release(&change->edit, iface, known ? &change->scratch : &slice, change->release);
        return JOB_GO_ON;
    }
    change_end(change, 0);
    const size_t next = ifaces_position_after(job->engine, change->interface);
    if (!change->everywhere || next == job->engine->iface_count)
        return 0;
    memcpy(change->interface, job->engine->ifaces[next]->name, IF_NAMESIZE);
    pin(change, change->interface);
    return job_go_to(job, sweep);
}

static int save_all(struct job *job) {
    struct change *change = (struct change *)job;
    if (change->only_checks)
        return 0;
    const int r = change_save(change, STATE_LEAVE_ALL);
    if (r != 0)
        return r;
    pin(change, change->interface);
    return job_go_to(job, sweep);
}

void leave_all_begin(struct engine *engine, struct change *change) {
    change->release = RELEASE_RUNTIME_ALL;
    change->everywhere = !change->interface[0];
    jobs_add(engine, &change->job, save_all);
}

static int start_unclaimed(struct job *job) {
    job->engine->state_log.incomplete = true; /* no record says this, so the file is written anew */
    return job_go_to(job, sweep);
}

void leave_unclaimed_begin(struct engine *engine, struct change *change) {
    static struct group_range range = {0, UINT32_MAX, SOURCE_EVERY};
    static const struct group_set all = {&range, 1, 0};
    change->groups = &all;
    change->release = RELEASE_UNCLAIMED;
    change->everywhere = true;
    jobs_add(engine, &change->job, start_unclaimed);
}
