/* What a transport stream carries, and what keeps a viewer from it. This is all that is shown. */
#pragma once

#include "lib/base/util.h"

#define TS_NO_PID UINT16_MAX
#define TS_WHOLE_STREAM 0 /* no service has this id */

enum pid_kind {
    PID_VIDEO,
    PID_AUDIO,
    PID_OTHER,
};

/* A PID that a PMT lists. */
struct service_pid {
    uint16_t id;
    uint8_t kind;     /* enum pid_kind */
    bool is_optional; /* it may be absent, as audio description is between its words */
    float bit_rate;
};

/* When something that must come regularly last did, and whether its absence has been counted. */
struct sighting {
    double time_s;
    bool is_counted;
};

/* A program of the PAT. It is shown only once its PMT has come. */
struct ts_service {
    uint16_t id, pmt_pid, pcr_pid;
    uint8_t pat_section;
    bool has_pmt, is_scrambled;
    bool was_clear[PID_OTHER]; /* its video, and its audio */
    uint32_t pmt_crc, sdt_crc; /* of the sections that it was read from */
    struct sighting pmt;
    char *name, *provider; /* in UTF-8, or NULL */
    struct service_pid *pids;
    size_t pid_count;
};

enum ts_fault {
    TS_FAULT_NO_VIDEO,
    TS_FAULT_NO_AUDIO,
    TS_FAULT_ONLY_STUFFING,
    TS_FAULT_NO_TABLES,
    TS_FAULT_SCRAMBLED,
    TS_FAULT_TRANSPORT_ERRORS,
    TS_FAULT_SYNC_LOST,
    TS_FAULT_COUNT,
};

/* The latest time that one service, or the whole stream, had one fault. */
struct fault_record {
    enum ts_fault fault;
    uint16_t service_id, pid;
    double since_s, until_s; /* the first and the last sign of it */
    bool stands;
    bool stood, is_ending; /* in the judgement before; and its cause is gone */
};

/* Zeroed, it is empty. */
struct ts_report {
    struct ts_service *services; /* by id */
    size_t service_count;
    struct fault_record *faults; /* also those that have ended */
    size_t fault_count;
    uint32_t fault_changes; /* it rises whenever a fault begins or ends */
    char *title;            /* the first name of a service, and how many others there are */
};

/* Below, `report` may be NULL, as it is for a stream that is not MPEG-TS. */

/* Points `each` at the records of the faults that stand, and perhaps at those that have ended. */
#define FOR_EACH_FAULT(each, report, with_ended)                                                   \
    FOR_EACH (each, (report) ? (report)->faults : NULL, (report)->fault_count)                     \
        if ((each)->stands || (with_ended))

/* Returns a bit for each of those faults. */
unsigned ts_report_faults(const struct ts_report *report, bool with_ended);

/* Returns a service, or NULL. */
struct ts_service *ts_report_find(const struct ts_report *report, uint16_t id);

/* Returns the service that has a fault, or NULL if the fault is that of a whole multiplex. */
const struct ts_service *ts_report_service_of(const struct ts_report *report,
                                              const struct fault_record *record);

/* Returns how many services are shown. */
size_t ts_report_count_services(const struct ts_report *report);

/* Returns what a screen calls the stream if no list has named it, or NULL. */
static inline const char *ts_report_title(const struct ts_report *report) {
    return report ? report->title : NULL;
}

/* Makes the title anew, after services have changed. */
void ts_report_set_title(struct ts_report *report);

/* Removes a service and its faults. */
void ts_report_remove(struct ts_report *report, struct ts_service *service);

/* Returns a copy that shares nothing, or NULL. What there is no memory for is left out. */
struct ts_report *ts_report_copy(const struct ts_report *report);

/* Frees the contents of a report that is not NULL. */
void ts_report_clear(struct ts_report *report);

/* Frees a copy. */
void ts_report_free(struct ts_report *report);
