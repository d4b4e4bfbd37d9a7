#include "igmphctl/cli/service_output.h"

#include "igmphctl/cli/stats_output.h"
#include "igmphctl/payload/liveness.h"

#define FAULTS_NAMED 3U

static bool is_shown(const struct fault_record *record, unsigned faults) {
    return faults >> STREAM_FAULT_OF_TS >> record->fault & 1;
}

static void append_fault(struct error *words, const struct ts_report *report,
                         const struct fault_record *record, double shift_s) {
    const struct ts_service *service = ts_report_service_of(report, record);
    error_append(words, "%s", liveness_ts_fault_id(record->fault));
    if (service)
        error_append(words, " in service %u", service->id);
    if (service && service->name)
        error_append(words, " (%.100s)", service->name);
    if (record->pid != TS_NO_PID)
        error_append(words, " on PID %u", record->pid);
    error_append(words, " %s %s", record->stands ? "since" : "from",
                 stats_output_clock(record->since_s + shift_s, false).text);
    if (!record->stands)
        error_append(words, " to %s", stats_output_clock(record->until_s + shift_s, false).text);
}

struct error service_output_faults(const struct ts_report *report, struct fault_view view) {
    struct error words = {""};
    unsigned count = 0;
    FOR_EACH_FAULT (record, report, view.with_ended) {
        if (!is_shown(record, view.faults) || count++ >= FAULTS_NAMED)
            continue;
        error_append(&words, "%s", count > 1 ? ", " : "");
        append_fault(&words, report, record, view.shift_s);
    }
    if (count > FAULTS_NAMED)
        error_append(&words, " and %u more", count - FAULTS_NAMED);
    return words;
}

struct error service_output_brief(const struct ts_report *report, unsigned faults) {
    struct error words = {""};
    const bool is_multiplex = ts_report_count_services(report) > 1;
    unsigned count = 0;
    FOR_EACH_FAULT (record, report, false) {
        if (!is_shown(record, faults) || count++ >= FAULTS_NAMED)
            continue;
        error_append(&words, "%s%s", count > 1 ? "," : "", liveness_ts_fault_id(record->fault));
        if (is_multiplex && record->service_id != TS_WHOLE_STREAM)
            error_append(&words, "#%u", record->service_id);
    }
    if (count > FAULTS_NAMED)
        error_append(&words, ",+%u", count - FAULTS_NAMED);
    for (size_t fault = STREAM_FAULT_LEGS_DIFFER; !report && fault < STREAM_FAULT_COUNT; fault++)
        if (liveness_fault_id(faults, fault)) /* of a pair, which has no services of its own */
            error_append(&words, "%s%s", words.text[0] ? "," : "",
                         liveness_fault_id(faults, fault));
    return words;
}

static json_t *describe_service(const struct ts_service *service) {
    static const char *const kinds[] = {
        [PID_VIDEO] = "video", [PID_AUDIO] = "audio", [PID_OTHER] = "other"};
    json_t *pids = json_array();
    double bit_rate = 0;
    FOR_EACH (pid, service->pids, service->pid_count) {
        const double own = (double)(int64_t)(pid->bit_rate + 0.5F);
        json_array_append_new(pids, json_pack("{si ss sf}", "pid", pid->id, "kind",
                                              kinds[pid->kind], "bits_per_second", own));
        bit_rate += own;
    }
    return json_pack("{si so so sb sf so}", "id", service->id, "name", message_text(service->name),
                     "provider", message_text(service->provider), "scrambled",
                     service->is_scrambled, "bits_per_second", bit_rate, "pids", pids);
}

static json_t *describe_fault(const struct ts_report *report, const struct fault_record *record,
                              double shift_s) {
    const struct ts_service *service = ts_report_service_of(report, record);
    return json_pack("{ss so so so so so}", "fault", liveness_ts_fault_id(record->fault), "service",
                     message_count(service, service ? service->id : 0), "service_name",
                     message_text(service ? service->name : NULL), "pid",
                     message_count(record->pid != TS_NO_PID, record->pid), "since",
                     json_real(record->since_s + shift_s), "until",
                     record->stands ? json_null() : json_real(record->until_s + shift_s));
}

static json_t *list_in(json_t *object, const char *key) {
    if (!json_object_get(object, key))
        json_object_set_new_nocheck(object, key, json_array());
    return json_object_get(object, key);
}

void service_output_add(json_t *object, const struct ts_report *report, struct fault_view view) {
    json_t *details = list_in(object, "fault_details");
    json_t *services = list_in(object, "services");
    FOR_EACH_FAULT (record, report, view.with_ended)
        if (is_shown(record, view.faults))
            json_array_append_new(details, describe_fault(report, record, view.shift_s));
    FOR_EACH (service, report ? report->services : NULL, report->service_count)
        if (service->has_pmt)
            json_array_append_new(services, describe_service(service));
}
