/* Reads what a record has on a range of time. It needs no watcher, and holds none up. */
#pragma once

#include "igmphctl/watch/record/record_batch.h"
#include "igmphctl/watch/record/record_sql.h"

#define STRIP_SLOTS 288U

/* What a slot of a strip has, as bits. */
enum slot_content {
    SLOT_WATCHED = 1 << PERIOD_WATCHED, /* at least in part */
    SLOT_SILENT = 1 << PERIOD_SILENT,
    SLOT_DAMAGED = 1 << PERIOD_DAMAGED,
    SLOT_UNPROTECTED = 1 << PERIOD_UNPROTECTED,
    SLOT_WATCHED_THROUGHOUT = 16,
};

struct record_query {
    int64_t since_ms, until_ms;
    int64_t channel; /* the id of the only one that is wanted, or 0 */
    bool with_incidents, with_strips;
};

/* It may reach out of the range that was asked for. */
struct recorded_incident {
    int64_t channel;
    int64_t start_ms, end_ms;
    int64_t lost; /* or RECORD_UNKNOWN */
    uint16_t faults;
    uint8_t kind;
    bool is_outage, is_ongoing;
};

/* A channel or a pair. The figures are those within the range. */
struct recorded_channel {
    int64_t id;
    struct channel_key key;
    char *name, *service_name; /* or NULL */
    int64_t watched_ms, silent_ms, damaged_ms, unprotected_ms;
    int64_t outages;
    int64_t latest_ms;                         /* the end of its latest incident, or 0 */
    const struct recorded_incident *incidents; /* the oldest first */
    size_t incident_count;
    uint8_t *strip; /* STRIP_SLOTS of enum slot_content, or NULL */
    bool is_pair;   /* and then `key` is empty */
    struct pair_key pair;
    int64_t leg_ids[PAIR_LEGS];
    size_t leg_count; /* of a pair: so many of the following channels are its legs */
    enum leg leg;     /* of such a channel */
};

/* Zeroed, it is empty. */
struct record_result {
    struct record_query query;
    struct recorded_channel *channels; /* that were watched in the range, the worst first */
    size_t count, capacity;
    struct recorded_incident *incidents;
    size_t incident_count, incident_capacity;
    int64_t written_ms; /* as far as the last run has come */
    int64_t first_ms,
        last_ms; /* of all that the record has, if it has nothing in the range; or 0 */
};

/* Reads the record at an absolute path or, for NULL, the one in this process's memory. */
int record_read(struct record_result *result, const char *path, struct record_query query,
                struct error *error);

/* Returns what a screen calls a channel, or NULL. */
static inline const char *recorded_title(const struct recorded_channel *channel) {
    return channel->name ? channel->name : channel->service_name;
}

/* Returns the sound share of a channel's watched time, from 0 to 1. */
static inline double recorded_availability(const struct recorded_channel *channel) {
    const int64_t sound_ms = channel->watched_ms - channel->silent_ms - channel->damaged_ms;
    return (double)MAX(sound_ms, 0) / (double)channel->watched_ms;
}

/* Returns the part of an incident that lies in the range. */
static inline struct recorded_incident recorded_part(const struct record_result *result,
                                                     struct recorded_incident incident) {
    incident.is_ongoing &= incident.end_ms <= result->query.until_ms;
    incident.start_ms = MAX(incident.start_ms, result->query.since_ms);
    incident.end_ms = MIN(incident.end_ms, result->query.until_ms);
    return incident;
}

/* Keeps only the channels for which `is_wanted` is true. A pair stays or goes with its legs. */
void record_result_filter(struct record_result *result,
                          bool (*is_wanted)(const struct recorded_channel *channel, void *context),
                          void *context);

/* Frees the contents. */
void record_result_clear(struct record_result *result);
