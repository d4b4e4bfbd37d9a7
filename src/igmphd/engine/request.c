#include "igmphd/engine/request.h"

#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/survey.h"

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
                    member_is_configured(holds)
                        ? "the config file holds it; remove it from Join= and reload"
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

static int refuse_leave(struct transaction *transaction, struct group_range range) {
    struct job *job = &transaction->job;
    if (!transaction->client)
        return explain_not_joined(job->engine, transaction->interface, range, &job->error);
    return FAIL(&job->error, -ENOENT, "this connection has no hold %s delivery on %s on %s",
                transaction->holder == HOLDER_CLIENT_DELIVER ? "with" : "without",
                group_text_summary(GROUP_SET_FROM(range.source, range.first, range.first)).text,
                transaction->interface);
}

/* The survey has counted fewer holds than groups. This finds the first that has none. */
static int find_not_joined(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    const struct iface *iface = ifaces_find(job->engine, transaction->interface);
    struct group_set slice = {0};
    group_set_next_slice(transaction->groups, &transaction->progress.cursor,
                         job->engine->slice_size, &slice);
    for (size_t i = 0; i < slice.count; i++)
        for (struct group_range range = slice.ranges[i]; range.first <= range.last; range.first++) {
            struct membership found = {NULL, range.source, range.first};
            found.holds = iface ? holds_find(&iface->host, found.source, found.group) : NULL;
            if (!found.holds || !survey_is_held(transaction, found))
                return transaction_end(transaction, refuse_leave(transaction, range));
        }
    return JOB_GO_ON;
}

static int check_leave(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    if (!transaction->all_of && transaction->leaves < group_set_size(transaction->groups))
        return job_go_to(job, find_not_joined);
    if (!transaction->only_checks)
        return transaction_commit(job);
    transaction->leaves = transaction->ended = 0;
    return transaction_end(transaction, 0);
}

static int start(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    return transaction_survey(
        transaction, transaction->scope == transaction->groups ? check_leave : transaction_commit);
}

void request_join(struct engine *engine, struct transaction *transaction) {
    transaction->times = 1;
    jobs_add(engine, &transaction->job, start);
}

void request_leave(struct engine *engine, struct transaction *transaction) {
    transaction->scope = transaction->groups;
    jobs_add(engine, &transaction->job, start);
}

void request_leave_all(struct engine *engine, struct transaction *transaction) {
    transaction->all_of = HOLDERS_RUNTIME;
    request_leave(engine, transaction);
}

/* If there is no memory to merge the client's holds, the whole interface is searched instead. */
static int start_client_leave(struct job *job) {
    struct transaction *transaction = (struct transaction *)job;
    if (client_holds_merge_some(transaction->client, true, job->engine->slice_size))
        return JOB_GO_ON;
    transaction->scope =
        transaction->client->count == 1 ? transaction->client->runs : GROUP_SET_ALL;
    return transaction->client->count == 0 ? 0 : start(job);
}

void request_leave_client(struct engine *engine, struct transaction *transaction) {
    transaction->groups = NULL;
    jobs_add(engine, &transaction->job, start_client_leave);
}

static int start_unclaimed(struct job *job) {
    job->engine->state_log.incomplete = true; /* no record says this, so the file is written anew */
    return start(job);
}

void request_leave_unclaimed(struct engine *engine, struct transaction *transaction) {
    transaction->holder = HOLDER_UNCLAIMED;
    transaction->all_of = HOLDERS_UNCLAIMED;
    transaction->scope = GROUP_SET_ALL;
    jobs_add(engine, &transaction->job, start_unclaimed);
}
