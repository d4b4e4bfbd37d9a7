#include "engine/join.h"

#include "engine/iface_link.h"
#include "engine/ifaces.h"
#include "engine/replay.h"
#include "lists/group_text.h"

#include <inttypes.h>

static enum holder holder_of(const struct change *change) {
    if (change->client)
        return change->deliver ? HOLDER_CLIENT_DELIVER : HOLDER_CLIENT;
    return change->deliver ? HOLDER_RUNTIME_DELIVER : HOLDER_RUNTIME;
}

static int add(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (group_set_next_slice(change->groups, &job->cursor, &slice)) {
        if (change->client)
            state_log_note(change->iface, records_type_of(holder_of(change)), &slice);
        edit_add(&change->edit, change->iface, &slice, holder_of(change));
        return JOB_GO_ON;
    }
    if (change->client)
        group_pile_add(change->client, &change->scratch);
    return change_end(change, 0);
}

static int cancel(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (!holds_next_slice(&change->iface->host, change->groups, &job->cursor, &slice))
        return change_end(change, job->result);
    holds_cancel(&change->iface->host, &slice);
    return JOB_GO_ON;
}

static int save(struct job *job) {
    struct change *change = (struct change *)job;
    job->result = change_save(change, records_type_of(holder_of(change)));
    return job->result > 0 ? JOB_GO_ON : job_go_to(job, job->result < 0 ? cancel : add);
}

static int count_sources(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (!group_set_has_sources(change->groups) ||
        !group_set_next_slice(change->groups, &job->cursor, &slice))
        return job_go_to(job, change->client ? add : save);
    const uint32_t crowded = holds_find_crowded(&change->iface->host, &slice, false);
    if (crowded == 0)
        return JOB_GO_ON;
    job->result = group_text_refuse_crowded(crowded, &job->error);
    return job_go_to(job, cancel);
}

static int reserve(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (!group_set_next_slice(change->groups, &job->cursor, &slice))
        return job_go_to(job, count_sources);
    if (edit_reserve(change->iface, &slice) == 0)
        return JOB_GO_ON;
    job->result = FAIL_MEMORY(&job->error);
    return job_go_to(job, cancel);
}

static int check(struct change *change, struct error *error) {
    struct iface *iface = change->iface;
    const struct engine *engine = iface->engine;
    const struct survey *survey = &change->survey;
    const uint32_t holds_max = change->client ? MEMBER_CLIENT_HOLDS_MAX : MEMBER_RUNTIME_HOLDS_MAX;
    if ((change->client ? survey->client_holds_most : survey->runtime_holds_most) >= holds_max)
        return FAIL(error, -E2BIG, "a group already has the limit of %u holds%s", holds_max,
                    change->client ? "" : "; `igmphctl leave --all` releases them");
    const uint64_t size = group_set_size(change->groups);
    const struct totals totals = ifaces_totals(engine);
    const uint64_t newly_delivered = iface->settings.of[SETTING_DELIVER] ? size - survey->members
                                     : change->deliver                   ? size - survey->delivered
                                                                         : 0;
    change->added = (size_t)(size - survey->members);
    const int r =
        ifaces_check_limits(engine, engine->config.max_memberships, totals.members + change->added,
                            totals.delivered + newly_delivered, error);
    if (r < 0 || size == 0)
        return r;
    if (iface->state == LINK_STATE_UNKNOWN || iface->state == LINK_STATE_FAILED)
        iface_update_link(iface, NOTICE_NONE);
    if (iface->state == LINK_STATE_FAILED)
        return FAIL(error, -EIO, "%s", iface_describe_link(iface).text);
    return 0;
}

static int survey(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    if (holds_next_slice(&change->iface->host, change->groups, &job->cursor, &slice)) {
        holds_survey(&change->iface->host, &slice, &change->survey);
        return JOB_GO_ON;
    }
    const int r = check(change, &job->error);
    return r < 0 || change->groups->count == 0 ? change_end(change, r) : job_go_to(job, reserve);
}

/* A connection holds a group once, however often it asks. */
static int sift(struct job *job) {
    struct change *change = (struct change *)job;
    struct group_set slice;
    const bool more = group_set_next_slice(change->groups, &job->cursor, &slice);
    if ((more ? group_pile_sift(change->client, &slice, &change->scratch)
              : group_pile_reserve(change->client)) < 0)
        return change_end(change, FAIL_MEMORY(&job->error));
    if (more)
        return JOB_GO_ON;
    change->groups = &change->scratch;
    return job_go_to(job, survey);
}

static int start(struct job *job) {
    struct change *change = (struct change *)job;
    /* The survey would visit the same groups once for each source. */
    const uint64_t size = group_set_size(change->groups);
    const uint32_t max = job->engine->config.max_memberships;
    if (group_set_has_sources(change->groups) &&
        size > MAX(max, ifaces_totals(job->engine).members))
        return FAIL(&job->error, -E2BIG,
                    "too many memberships: that is %" PRIu64 " by itself, past MaxMemberships=%u",
                    size, max);
    const int r = ifaces_pin(job->engine, change->interface, &change->iface, &job->error);
    if (r < 0)
        change->iface = NULL;
    return r < 0 ? r : job_go_to(job, change->client ? sift : survey);
}

void join_begin(struct engine *engine, struct change *change) {
    jobs_add(engine, &change->job, start);
}
