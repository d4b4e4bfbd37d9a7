/*
 * What is known of the content of one transport stream, whoever sends it and however it is wrapped.
 * ts_packets.h feeds it, and ts_faults.h judges it. All times are those of the datagrams.
 */
#pragma once

#include "igmphctl/mpegts/tr101290.h"
#include "igmphctl/mpegts/ts_report.h"

#define TS_SERVICES_MAX 128U     /* of a PAT; further ones are not checked */
#define TS_LISTED_PIDS_MAX 1024U /* in all PMTs; a PMT that does not fit is taken as empty */
#define TS_ABSENT_S 5.0          /* after which pictures, sound or tables are missed */
#define TS_TABLE_INTERVAL_S 0.5  /* between two PATs, or two PMTs */
#define TS_RECENT_S 10.0         /* for which an error flag or a loss of sync is a fault */
#define TS_SCRAMBLED_GAP_S 1.0   /* without a scrambled packet, after which a PID is clear again */

/* Events that follow each other closely. Zeroed, there have been none. */
struct episode {
    double first_s, last_s;
};

/* A PID that carries tables, or that a table lists. */
struct ts_pid {
    uint16_t id;
    bool has_sections, has_pmt, has_pcr; /* by the standards and the tables */
    bool is_media, is_required;          /* it is video or audio; and must not be absent */
    bool is_listed;                      /* while the PIDs are listed anew */
    uint32_t packets;                    /* since `counted_s` */
    uint32_t epoch;                      /* of the content, when its last packet came */
    struct sighting seen;
    double began_s;   /* when it last began a PES packet in the clear, or 0 */
    int64_t pcr, dts; /* the last, or -1 if the next is not compared */
    uint8_t *section; /* that is not complete yet, or NULL */
    uint16_t section_size;
    uint8_t section_counter; /* of the packet that last added to it */
    bool has_section_gap;    /* data may have been lost since it began */
    float bit_rate;
    double listed_s, counted_s;
    struct episode scrambled, flagged;
};

/*
 * Most packets only go on with a PES packet, on the same PID as the packet before. Such a row is
 * counted here, so that most datagrams need no PID fetched from memory.
 */
struct packet_row {
    uint32_t header; /* the bits that each has, or 0 if no row can follow */
    uint32_t packets;
    double seen_s;
};

/* What each datagram needs comes first, up to the flags. */
struct ts_content {
    struct packet_row row;
    uint64_t datagrams;
    double seen_s; /* when the last packet came */
    double judged_s;
    uint8_t wrong_syncs; /* in a row, up to two */
    uint8_t syncs_due;   /* how many right ones must still come to end a loss of sync */
    bool is_evident;     /* chance cannot explain that the stream looks like MPEG-TS */
    bool has_whole_packets, has_changed_tables;
    bool has_cat, is_cat_counted, has_too_many_services;
    uint16_t flagged_pid; /* the last with the error flag that is not a service's */
    uint32_t pat_crc;
    struct ts_pid *pids; /* by id */
    uint32_t pid_count;
    uint32_t epoch;    /* it rises wherever clocks before and after must not be compared */
    double filled_s;   /* when the last packet came that was not a null packet, or 0 */
    double unbroken_s; /* since when nothing has been lost */
    double observed_s; /* since when the stream has flowed, and we have seen all of it */
    double first_s;
    double scrambled_s; /* when the first scrambled packet came, or 0 */
    struct sighting pat;
    double pmt_s; /* when any PMT of the PAT last came */
    struct episode flagged, unsynced;
    uint64_t errors[TR_CHECK_COUNT];
    struct ts_report report;
};

/* Notes an event. It starts a new episode if there has been none for `gap_s`. */
static inline void episode_note(struct episode *episode, double time_s, double gap_s) {
    if (episode->last_s == 0 || time_s >= episode->last_s + gap_s)
        episode->first_s = time_s;
    episode->last_s = time_s;
}

/* Counts an error, once for each absence, if a PAT, a PMT or a PID has not come for too long. */
static inline void ts_content_check_interval(struct ts_content *content, struct sighting *last,
                                             enum tr101290_check check) {
    const bool is_overdue =
        check == TR_PID
            ? content->seen_s - MAX(last->time_s, content->observed_s) > TS_ABSENT_S
            : content->seen_s - MAX(last->time_s, content->unbroken_s) > TS_TABLE_INTERVAL_S;
    if (is_overdue && !last->is_counted) {
        last->is_counted = true;
        content->errors[check]++;
    }
}

/* Does the same for one that has come now. */
static inline void ts_content_sight(struct ts_content *content, struct sighting *last,
                                    enum tr101290_check check) {
    ts_content_check_interval(content, last, check);
    *last = (struct sighting){content->seen_s};
}

static inline int ts_content_compare_pid(const void *id, const void *pid) {
    return *(const uint16_t *)id - ((const struct ts_pid *)pid)->id;
}

/* Returns a PID, or NULL. */
static inline struct ts_pid *ts_content_find_pid(const struct ts_content *content, uint16_t id) {
    return content->pids ? bsearch(&id, content->pids, content->pid_count, sizeof(*content->pids),
                                   ts_content_compare_pid)
                         : NULL;
}

/* Returns a new content whose first packet comes now, or NULL. */
struct ts_content *ts_content_new(double time_s);

/* Adds a PID that is not there, if the standards give it tables. Otherwise it returns NULL. */
struct ts_pid *ts_content_add_fixed_pid(struct ts_content *content, uint16_t id);

/* Makes the PIDs agree with the services, after those have changed. PIDs move. */
void ts_content_list_pids(struct ts_content *content);

/* Frees a content, which may be NULL. */
void ts_content_free(struct ts_content *content);
