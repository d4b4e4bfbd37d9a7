#include "igmphd/engine/reconfigure.h"

#include "igmphd/engine/interfaces/ifaces.h"

int reconfigure_add_name(struct transaction *transaction, const char *name, bool may_be_partial) {
    /* An interface that is short of room already must not make every later reload fail. */
    const struct iface *iface = ifaces_find(transaction->job.engine, name);
    return transaction_add_name(transaction, name,
                                may_be_partial || (iface && iface_is_partial(iface)));
}

int reconfigure_add_all(struct transaction *transaction, bool may_be_partial) {
    const struct engine *engine = transaction->job.engine;
    const struct config *config = transaction->config;
    int r = 0;
    for (size_t i = 0; r == 0 && i < engine->iface_count; i++)
        r = reconfigure_add_name(transaction, engine->ifaces[i]->name, may_be_partial);
    for (size_t i = 0; r == 0 && i < config->count; i++)
        if (!config->sections[i].is_glob && link_name_is_valid(config->sections[i].pattern))
            r = reconfigure_add_name(transaction, config->sections[i].pattern, may_be_partial);
    for (size_t i = 0; r == 0 && i < engine->links.count; i++)
        r = reconfigure_add_name(transaction, engine->links.all[i].name, may_be_partial);
    return r;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const struct iface_change *)a)->name, ((const struct iface_change *)b)->name);
}

int reconfigure_apply(struct transaction *transaction, int result) {
    if (result < 0)
        return transaction_end(transaction, result);
    struct iface_change *changes = transaction->changes;
    size_t kept = MIN(transaction->count, 1);
    util_sort(changes, transaction->count, sizeof(*changes), by_name);
    for (size_t i = 1; i < transaction->count; i++)
        if (by_name(&changes[kept - 1], &changes[i]) != 0)
            changes[kept++] = changes[i];
    transaction->count = kept;
    transaction->holder = HOLDER_CONFIG;
    transaction->scope = GROUP_SET_ALL;
    return transaction_survey(transaction, transaction_commit);
}
