#include "engine/change.h"

#include "engine/ifaces.h"

#include <string.h>

int change_save(struct change *change, enum record_type type) {
    struct engine *engine = change->job.engine;
    struct record record = {type, 1, .groups = change->groups};
    memcpy(record.name, change->interface, IF_NAMESIZE);
    const int r = state_log_add_part(engine, &record, &change->saving);
    if (r < 0)
        return FAIL(&change->job.error, -EIO, "cannot save it in %s/state: %s; nothing was changed",
                    engine->state_log.file.directory, strerror(-r));
    return r > 0 ? JOB_GO_ON : 0;
}

int change_end(struct change *change, int result) {
    change->released.groups += change->edit.released.groups;
    change->released.ended += change->edit.released.ended;
    if (change->iface) {
        edit_end(&change->edit, change->iface, change->caller);
        ifaces_unpin(change->iface);
    }
    change->iface = NULL;
    group_set_clear(&change->scratch);
    return result;
}
