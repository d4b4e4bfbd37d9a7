#include "igmphctl/mpegts/ts_faults.h"

#include "igmphctl/mpegts/ts_packets.h"

#include <bitstream/mpeg/psi.h>

#define SUSPECT_S 1.0       /* an absence that is worth a word, if there is no time to wait */
#define SCRAMBLED_MIN_S 0.2 /* so that one wrong bit is not taken for scrambling */
#define CAT_WAIT_S 2.0
#define RATE_MIN_S 0.5 /* over which a rate is taken, after the first */
#define STOPPED_S 1.0  /* without a datagram, after which the rates are 0 */

/*
 * Pictures and sound need their tables, and tables need packets. Each is judged only up to this
 * long after the last sign of what it needs. So when all stop together, the cause is found, and not
 * the consequence that happened to be due first.
 */
#define REACH_S 2.5

struct judgement {
    struct ts_content *content;
    double now_s;
    double absent_s; /* the limit */
};

/* Something that must keep coming. */
struct supply {
    double came_s;     /* or 0 */
    double expected_s; /* since when */
    double needs_s;    /* the last sign of what it needs */
};

static struct fault_record *find_record(const struct ts_report *report, struct fault_record key) {
    FOR_EACH (record, report->faults, report->fault_count)
        if (record->fault == key.fault && record->service_id == key.service_id)
            return record;
    return NULL;
}

static void raise_fault(struct ts_report *report, struct fault_record fault) {
    struct fault_record *record = find_record(report, fault);
    if (!record) {
        struct fault_record *all =
            reallocarray(report->faults, report->fault_count + 1, sizeof(*all));
        if (!all)
            return;
        report->faults = all;
        *(record = &all[report->fault_count++]) = fault;
    }
    fault.stands = true;
    fault.stood = record->stood;
    *record = fault;
}

/*
 * A fault that stands is ended only by what was missing, and not by a gap in what we saw. One that
 * hides others lasts for one more judgement, in which those others get their turn to come back.
 */
static bool judge_supply(const struct judgement *judgement, struct fault_record fault,
                         struct supply supply) {
    struct ts_content *content = judgement->content;
    const struct fault_record *old = find_record(&content->report, fault);
    const bool stood = old && old->stood;
    const bool hides = fault.fault == TS_FAULT_ONLY_STUFFING || fault.fault == TS_FAULT_NO_TABLES;
    fault.since_s = MAX(MAX(supply.came_s, supply.expected_s), content->observed_s);
    fault.until_s = content->seen_s;
    if (stood && supply.came_s <= old->since_s) {
        fault.since_s = old->since_s;
    } else if (MIN(content->seen_s, supply.needs_s + REACH_S) - fault.since_s <
               judgement->absent_s) {
        if (!stood || !hides || old->is_ending)
            return false;
        fault = *old;
        fault.is_ending = true;
    }
    raise_fault(&content->report, fault);
    return true;
}

static bool judge_episode(const struct judgement *judgement, struct fault_record fault,
                          struct episode episode) {
    if (episode.last_s == 0 || judgement->now_s >= episode.last_s + TS_RECENT_S)
        return false;
    fault.since_s = episode.first_s;
    fault.until_s = episode.last_s;
    raise_fault(&judgement->content->report, fault);
    return true;
}

static bool is_scrambled(const struct ts_pid *pid) {
    return pid->scrambled.last_s >= pid->scrambled.first_s + SCRAMBLED_MIN_S &&
           pid->scrambled.last_s + TS_SCRAMBLED_GAP_S > pid->seen.time_s;
}

/* True if it has begun a PES packet of late, and since then nothing has been scrambled. */
static bool is_clear(const struct ts_content *content, const struct ts_pid *pid) {
    return pid->began_s > pid->scrambled.last_s + TS_SCRAMBLED_GAP_S &&
           pid->began_s + TS_ABSENT_S > content->seen_s;
}

/* Judges the video or the audio of a service. One PID that delivers is enough. */
static void judge_kind(const struct judgement *judgement, struct ts_service *service,
                       enum pid_kind kind) {
    struct ts_content *content = judgement->content;
    struct fault_record absence = {kind == PID_VIDEO ? TS_FAULT_NO_VIDEO : TS_FAULT_NO_AUDIO,
                                   service->id, TS_NO_PID};
    struct supply supply = {.needs_s = MIN(content->pat.time_s, service->pmt.time_s)};
    const struct ts_pid *scrambled = NULL;
    bool has_clear = false;
    FOR_EACH (listed, service->pids, service->pid_count) {
        const struct ts_pid *pid =
            listed->kind == kind ? ts_content_find_pid(content, listed->id) : NULL;
        if (!pid)
            continue;
        absence.pid = absence.pid == TS_NO_PID ? pid->id : absence.pid;
        supply.came_s = MAX(supply.came_s, MAX(pid->began_s, pid->scrambled.last_s));
        supply.expected_s = MAX(supply.expected_s, pid->listed_s);
        scrambled = !scrambled && is_scrambled(pid) ? pid : scrambled;
        has_clear |= is_clear(content, pid);
    }
    service->was_clear[kind] |= has_clear;
    if (absence.pid == TS_NO_PID || judge_supply(judgement, absence, supply) || !scrambled ||
        has_clear || !service->was_clear[kind])
        return;
    raise_fault(&content->report,
                (struct fault_record){TS_FAULT_SCRAMBLED, service->id, scrambled->id,
                                      scrambled->scrambled.first_s, content->seen_s});
}

/* A PAT may list programs that were never in this stream, so only a PMT that has come is missed. */
static void judge_service(const struct judgement *judgement, struct ts_service *service) {
    const struct fault_record no_pmt = {TS_FAULT_NO_TABLES, service->id, service->pmt_pid};
    const struct supply pmts = {service->pmt.time_s, .needs_s = judgement->content->pmt_s};
    if (!service->has_pmt || judge_supply(judgement, no_pmt, pmts))
        return;
    judge_kind(judgement, service, PID_AUDIO);
    judge_kind(judgement, service, PID_VIDEO);
}

/* Returns true if the whole stream has a fault from which those of its services would follow. */
static bool judge_whole(const struct judgement *judgement) {
    const struct ts_content *content = judgement->content;
    const struct ts_report *report = &content->report;
    const double pat_s = content->pat.time_s;
    const double pmt_s = content->has_too_many_services ? pat_s : content->pmt_s;
    const uint16_t pmt_pid = report->service_count == 1 ? report->services->pmt_pid : TS_NO_PID;
    const bool has_pat = pat_s > pmt_s + TS_TABLE_INTERVAL_S;
    return judge_supply(judgement, (struct fault_record){TS_FAULT_ONLY_STUFFING, .pid = TS_NO_PID},
                        (struct supply){content->filled_s, .needs_s = content->seen_s}) ||
           judge_supply(
               judgement,
               (struct fault_record){TS_FAULT_NO_TABLES, .pid = has_pat ? pmt_pid : PAT_PID},
               (struct supply){MIN(pat_s, pmt_s), .needs_s = content->filled_s});
}

/* Flags on the pictures or the sound of one service are that service's fault. */
static void judge_flags(const struct judgement *judgement) {
    const struct ts_content *content = judgement->content;
    struct fault_record fault = {TS_FAULT_TRANSPORT_ERRORS, TS_WHOLE_STREAM, content->flagged_pid};
    if (content->errors[TR_TRANSPORT] == 0 || judge_episode(judgement, fault, content->flagged))
        return;
    FOR_EACH (service, content->report.services, content->report.service_count) {
        struct episode latest = {0};
        fault.service_id = service->id;
        FOR_EACH (listed, service->pids, service->pid_count) {
            const struct ts_pid *pid = ts_content_find_pid(content, listed->id);
            if (pid && pid->flagged.last_s > latest.last_s) {
                latest = pid->flagged;
                fault.pid = pid->id;
            }
        }
        judge_episode(judgement, fault, latest);
    }
}

static void find_faults(const struct judgement *judgement) {
    struct ts_content *content = judgement->content;
    struct ts_report *report = &content->report;
    FOR_EACH (record, report->faults, report->fault_count) {
        record->stood = record->stands;
        record->stands = false;
    }
    judge_episode(judgement, (struct fault_record){TS_FAULT_SYNC_LOST, .pid = TS_NO_PID},
                  content->unsynced);
    judge_flags(judgement);
    if (!judge_whole(judgement))
        FOR_EACH (service, report->services, report->service_count)
            judge_service(judgement, service);
    FOR_EACH (record, report->faults, report->fault_count)
        report->fault_changes += record->stands != record->stood;
}

static void count_overdue(struct ts_content *content) {
    ts_content_check_interval(content, &content->pat, TR_PAT);
    FOR_EACH (service, content->report.services, content->report.service_count)
        ts_content_check_interval(content, &service->pmt, TR_PMT);
    FOR_EACH (pid, content->pids, content->pid_count)
        if (pid->is_required)
            ts_content_check_interval(content, &pid->seen, TR_PID);
    if (content->scrambled_s > 0 && !content->has_cat && !content->is_cat_counted &&
        content->seen_s - MAX(content->scrambled_s, content->observed_s) > CAT_WAIT_S) {
        content->is_cat_counted = true;
        content->errors[TR_CAT]++;
    }
}

static void measure_services(struct ts_content *content, double now_s) {
    FOR_EACH (pid, content->pids, content->pid_count) {
        const double length_s = content->seen_s - pid->counted_s;
        if (length_s <= 0 || (length_s < RATE_MIN_S && pid->counted_s > pid->listed_s))
            continue;
        pid->bit_rate = (float)(pid->packets * (TS_SIZE * 8.0) / length_s);
        pid->packets = 0;
        pid->counted_s = content->seen_s;
    }
    FOR_EACH (service, content->report.services, content->report.service_count) {
        service->is_scrambled = false;
        FOR_EACH (listed, service->pids, service->pid_count) {
            const struct ts_pid *pid = ts_content_find_pid(content, listed->id);
            listed->bit_rate = pid && now_s < content->seen_s + STOPPED_S ? pid->bit_rate : 0;
            service->is_scrambled |= pid && pid->is_media && is_scrambled(pid);
        }
    }
}

void ts_faults_judge(struct ts_content *content, double now_s) {
    content->judged_s = content->seen_s;
    ts_packets_count_row(content);
    count_overdue(content);
    measure_services(content, now_s);
    find_faults(&(struct judgement){content, now_s, TS_ABSENT_S});
}

bool ts_faults_conclude(struct ts_content *content) {
    ts_faults_judge(content, content->seen_s);
    const bool has_only_nulls = content->filled_s == 0 && content->has_whole_packets &&
                                content->observed_s == content->first_s;
    if (content->report.fault_count > 0)
        return true;
    find_faults(&(struct judgement){content, content->seen_s, has_only_nulls ? 0 : SUSPECT_S});
    return has_only_nulls || content->report.fault_count == 0;
}
