#include "igmphctl/mpegts/ts_content.h"

#include <bitstream/dvb/si.h>
#include <bitstream/mpeg/psi.h>

struct ts_content *ts_content_new(double time_s) {
    struct ts_content *content = malloc(sizeof(*content));
    if (content)
        *content = (struct ts_content){.seen_s = time_s,
                                       .judged_s = time_s,
                                       .unbroken_s = time_s,
                                       .observed_s = time_s,
                                       .first_s = time_s};
    return content;
}

/* Returns a PID, which it adds if need be, or NULL. */
static struct ts_pid *list_pid(struct ts_content *content, uint16_t id) {
    const size_t index = util_lower_bound(&id, content->pids, content->pid_count,
                                          sizeof(*content->pids), ts_content_compare_pid);
    if (index == content->pid_count || content->pids[index].id != id) {
        struct ts_pid *pids = reallocarray(content->pids, content->pid_count + 1, sizeof(*pids));
        if (!pids)
            return NULL;
        content->pids = pids;
        memmove(pids + index + 1, pids + index, (content->pid_count++ - index) * sizeof(*pids));
        const double now_s = content->seen_s;
        pids[index] = (struct ts_pid){id,        .seen = {now_s},   .pcr = -1,
                                      .dts = -1, .listed_s = now_s, .counted_s = now_s};
    }
    content->pids[index].is_listed = true;
    return &content->pids[index];
}

static bool is_fixed(uint16_t id) {
    return id == PAT_PID || id == CAT_PID || id == NIT_PID || id == SDT_PID || id == EIT_PID ||
           id == TOT_PID;
}

struct ts_pid *ts_content_add_fixed_pid(struct ts_content *content, uint16_t id) {
    struct ts_pid *pid = is_fixed(id) ? list_pid(content, id) : NULL;
    if (pid)
        pid->has_sections = true;
    return pid;
}

/* Outside DVB, the PIDs of its tables may carry pictures or sound. */
static void list_service(struct ts_content *content, const struct ts_service *service) {
    struct ts_pid *pid = list_pid(content, service->pmt_pid);
    if (pid)
        pid->has_sections = pid->has_pmt = true;
    if (service->pcr_pid != TS_NO_PID && (pid = list_pid(content, service->pcr_pid)))
        pid->has_pcr = true;
    FOR_EACH (listed, service->pids, service->pid_count) {
        if (!(pid = list_pid(content, listed->id)))
            continue;
        pid->is_media |= listed->kind != PID_OTHER;
        pid->is_required |= !listed->is_optional;
        pid->has_sections &= !pid->is_media || pid->has_pmt || pid->id == PAT_PID;
    }
}

void ts_content_list_pids(struct ts_content *content) {
    FOR_EACH (pid, content->pids, content->pid_count) {
        pid->is_listed = pid->has_sections = is_fixed(pid->id);
        pid->has_pmt = pid->has_pcr = pid->is_media = pid->is_required = false;
    }
    FOR_EACH (service, content->report.services, content->report.service_count)
        list_service(content, service);
    uint32_t kept = 0;
    FOR_EACH (pid, content->pids, content->pid_count) {
        if (!pid->has_sections) {
            free(pid->section);
            pid->section = NULL;
            pid->section_size = 0;
        }
        if (pid->is_listed)
            content->pids[kept++] = *pid;
    }
    content->pid_count = kept;
    content->has_changed_tables = false;
    ts_report_set_title(&content->report);
}

void ts_content_free(struct ts_content *content) {
    if (!content)
        return;
    FOR_EACH (pid, content->pids, content->pid_count)
        free(pid->section);
    free(content->pids);
    ts_report_clear(&content->report);
    free(content);
}
