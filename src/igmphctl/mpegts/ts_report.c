#include "igmphctl/mpegts/ts_report.h"

#include "lib/base/text.h"

unsigned ts_report_faults(const struct ts_report *report, bool with_ended) {
    unsigned faults = 0;
    FOR_EACH_FAULT (record, report, with_ended)
        faults |= 1U << record->fault;
    return faults;
}

struct ts_service *ts_report_find(const struct ts_report *report, uint16_t id) {
    FOR_EACH (service, report->services, report->service_count)
        if (service->id == id)
            return service;
    return NULL;
}

size_t ts_report_count_services(const struct ts_report *report) {
    size_t count = 0;
    FOR_EACH (service, report ? report->services : NULL, report->service_count)
        count += service->has_pmt;
    return count;
}

const struct ts_service *ts_report_service_of(const struct ts_report *report,
                                              const struct fault_record *record) {
    if (record->service_id != TS_WHOLE_STREAM)
        return ts_report_find(report, record->service_id);
    if (ts_report_count_services(report) == 1)
        FOR_EACH (service, report->services, report->service_count)
            if (service->has_pmt)
                return service;
    return NULL;
}

void ts_report_set_title(struct ts_report *report) {
    const size_t count = ts_report_count_services(report);
    free(report->title);
    report->title = NULL;
    FOR_EACH (service, report->services, report->service_count)
        if (service->has_pmt && service->name && !report->title)
            report->title =
                text_format("%s%s%.0zu", service->name, count > 1 ? " +" : "", count - 1);
}

static void clear_service(struct ts_service *service) {
    free(service->name);
    free(service->provider);
    free(service->pids);
}

void ts_report_remove(struct ts_report *report, struct ts_service *service) {
    for (size_t i = report->fault_count; i-- > 0;)
        if (report->faults[i].service_id == service->id) {
            report->fault_changes += report->faults[i].stands;
            ARRAY_REMOVE(report->faults, report->fault_count, i);
        }
    clear_service(service);
    ARRAY_REMOVE(report->services, report->service_count, (size_t)(service - report->services));
}

/* Sets *count to 0 if there is no memory. */
static void *copy_array(const void *items, size_t *count, size_t item_size) {
    void *copy = *count > 0 ? reallocarray(NULL, *count, item_size) : NULL;
    *count = copy ? *count : 0;
    return copy ? memcpy(copy, items, *count * item_size) : NULL;
}

static char *copy_text(const char *text) {
    return text ? strdup(text) : NULL;
}

struct ts_report *ts_report_copy(const struct ts_report *report) {
    struct ts_report *copy = report ? malloc(sizeof(*copy)) : NULL;
    if (!copy)
        return NULL;
    *copy = *report;
    copy->title = copy_text(report->title);
    copy->faults = copy_array(report->faults, &copy->fault_count, sizeof(*copy->faults));
    copy->services = copy_array(report->services, &copy->service_count, sizeof(*copy->services));
    FOR_EACH (service, copy->services, copy->service_count) {
        service->name = copy_text(service->name);
        service->provider = copy_text(service->provider);
        service->pids = copy_array(service->pids, &service->pid_count, sizeof(*service->pids));
    }
    return copy;
}

void ts_report_clear(struct ts_report *report) {
    FOR_EACH (service, report->services, report->service_count)
        clear_service(service);
    free(report->services);
    free(report->faults);
    free(report->title);
}

void ts_report_free(struct ts_report *report) {
    if (report)
        ts_report_clear(report);
    free(report);
}
