#include "igmphd/engine/interfaces/ifaces.h"

#include "igmphd/engine/interfaces/iface_link.h"
#include "igmphd/engine/interfaces/iface_run.h"
#include "lib/base/clock.h"
#include "lib/igmp/leaves.h"

static void wake(void *iface) {
    if (!iface_run(iface))
        ifaces_free(iface);
}

static int compare_to_name(const void *name, const void *iface) {
    return strcmp(name, (*(struct iface *const *)iface)->name);
}

size_t ifaces_position(const struct engine *engine, const char *name) {
    return util_lower_bound(name, engine->ifaces, engine->iface_count, sizeof(void *),
                            compare_to_name);
}

struct iface *ifaces_find(const struct engine *engine, const char *name) {
    const size_t position = ifaces_position(engine, name);
    struct iface *iface = position < engine->iface_count ? engine->ifaces[position] : NULL;
    return iface && strcmp(iface->name, name) == 0 ? iface : NULL;
}

size_t ifaces_position_after(const struct engine *engine, const char *name) {
    return ifaces_position(engine, name) + (ifaces_find(engine, name) != NULL);
}

/* A saved interface delivers only if the state file says so, or the limits turn out to allow it. */
struct settings ifaces_fresh_settings(const struct engine *engine, const char *name) {
    struct settings settings = config_settings(&engine->config, iface_target(engine, name));
    if (engine->phase == PHASE_STARTING)
        settings.of[SETTING_DELIVER] = false;
    return settings;
}

static struct iface *iface_new(struct engine *engine, const char *name) {
    struct iface *iface = calloc(1, sizeof(*iface) + engine->observers.notes_size);
    if (!iface)
        return NULL;

    task_init(&iface->task, &engine->tasks, wake, iface);
    iface->engine = engine;
    iface->desired =
        (struct desired_link){.memberships = &iface->host, .reader = &iface->task, .user = iface};
    iface->update_again_ms = NEVER_MS;
    snprintf(iface->name, sizeof(iface->name), "%s", name);
    host_init(&iface->host, clock_now_ms());
    const struct settings settings = ifaces_fresh_settings(engine, name);
    iface_configure(iface, &settings);
    task_schedule(&iface->task, 0);
    return iface;
}

int ifaces_get(struct engine *engine, const char *name, struct iface **out, struct error *error) {
    *out = ifaces_find(engine, name);
    if (*out)
        return 0;
    /* At the start, saved joins are restored even if the configuration has grown meanwhile. */
    if (engine->iface_count >= (size_t)INTERFACES_MAX * (engine->phase == PHASE_STARTING ? 2 : 1))
        return FAIL(error, -E2BIG, "more active interfaces than the limit of %u", INTERFACES_MAX);
    if (ARRAY_RESERVE(engine->ifaces, engine->iface_capacity, engine->iface_count + 1) < 0)
        return FAIL_MEMORY(error);
    *out = iface_new(engine, name);
    if (!*out)
        return FAIL_MEMORY(error);
    const size_t position = ifaces_position(engine, name);
    memmove(engine->ifaces + position + 1, engine->ifaces + position,
            (engine->iface_count++ - position) * sizeof(void *));
    engine->ifaces[position] = *out;
    engine->changes++;
    return 0;
}

static void count_monitor(struct engine *engine, struct iface *iface, int change) {
    *(iface ? &iface->monitors : &engine->monitors) += (unsigned)change;
    for (size_t i = 0; i < engine->iface_count; i++)
        if (!iface || iface == engine->ifaces[i])
            task_schedule(&engine->ifaces[i]->task, 0);
}

int ifaces_add_monitor(struct engine *engine, const char *name, struct error *error) {
    struct iface *iface = NULL;
    const int r = name[0] ? ifaces_get(engine, name, &iface, error) : 0;
    if (r < 0)
        return r;
    count_monitor(engine, iface, 1);
    if (iface && iface->state == LINK_STATE_UNKNOWN)
        iface_update_link(iface, NOTICE_NONE);
    return 0;
}

void ifaces_remove_monitor(struct engine *engine, const char *name) {
    count_monitor(engine, ifaces_find(engine, name), -1);
}

/* The filter is programmed before the reply, and the reports follow it at once. */
void ifaces_unpin(struct iface *iface) {
    iface->pinned = false;
    if (iface->managed && managed_is_busy(iface->managed) && iface_is_needed(iface))
        managed_run(iface->managed);
    if (iface_is_needed(iface))
        task_schedule(&iface->task, 0);
    if (iface->host.members == 0)
        wake(iface);
}

void ifaces_free(struct iface *iface) {
    struct engine *engine = iface->engine;
    iface_release_link(iface);
    iface_emit(iface, (struct engine_event){.kind = EVENT_GONE});
    const size_t position = ifaces_position(engine, iface->name);
    ARRAY_REMOVE(engine->ifaces, engine->iface_count, position);
    engine->changes++;
    task_clear(&iface->task);
    host_clear(&iface->host);
    free(iface);
}

struct membership_totals ifaces_totals(const struct engine *engine) {
    struct membership_totals totals = {0};
    for (size_t i = 0; i < engine->iface_count; i++) {
        const struct iface *iface = engine->ifaces[i];
        totals.members += iface->host.held;
        totals.delivered += iface_delivered(iface);
        totals.leaves += leaves_count(&iface->host);
        totals.waiting += iface->host.online ? 0 : iface->host.held;
    }
    return totals;
}
