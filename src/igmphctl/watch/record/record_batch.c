#include "igmphctl/watch/record/record_batch.h"

#include "igmphctl/watch/table/stream_room.h"

#include <math.h>
#include <zlib.h>

#define STEP_MIN_S 1.0

struct batch_taking {
    struct record_batch *batch;
    const struct record_cursor *cursor;
    double until_s;
    bool ends_run;
    const struct watched_channel *channel;
    struct channel_key key;
    const struct record_pair *pair; /* whose output the channel is, or NULL */
    const char *service_name;
    int failure;
};

/* After a stall, one long sample catches up. If the capture ran over meanwhile, nobody watched. */
static bool was_blind(const struct record_cursor *cursor, const struct channel_table *table) {
    const bool has_stalled =
        cursor->is_live && table->clock.counted_s > cursor->looked_s + LIVENESS_SILENT_S;
    FOR_EACH (link, table->links, has_stalled ? table->link_count : 0)
        if (link->drops_s > cursor->looked_s)
            return true;
    return false;
}

void record_cursor_look(struct record_cursor *cursor, const struct channel_table *table) {
    const struct watch_clock *clock = &table->clock;
    if (cursor->looked_s == 0) {
        cursor->taken_s = cursor->looked_s = clock->start_s;
        cursor->shift_s = clock->shift_s;
    }
    const bool is_blind = was_blind(cursor, table);
    if (is_blind ||
        (cursor->break_s == 0 && fabs(clock->shift_s - cursor->shift_s) >= STEP_MIN_S)) {
        cursor->break_s = cursor->break_s > 0 ? cursor->break_s : cursor->looked_s;
        cursor->resume_s = is_blind ? clock->counted_s : cursor->looked_s;
    }
    cursor->looked_s = clock->counted_s;
}

static int64_t calendar_ms(const struct record_cursor *cursor, double time_s) {
    return (int64_t)((time_s + cursor->shift_s) * 1000 + 0.5);
}

static char *copy_name(struct batch_taking *taking, const char *name) {
    char *copy = name ? strdup(name) : NULL;
    taking->failure = name && !copy ? -ENOMEM : taking->failure;
    return copy;
}

static void add_entry(struct batch_taking *taking, const struct channel_period *period,
                      bool is_ongoing) {
    const struct record_cursor *cursor = taking->cursor;
    struct record_batch *batch = taking->batch;
    const bool is_watch = period->kind == PERIOD_WATCHED;
    const struct record_entry entry = {taking->key,
                                       calendar_ms(cursor, MAX(period->start_s, cursor->run_s)),
                                       calendar_ms(cursor, MIN(period->end_s, taking->until_s)),
                                       !is_watch && taking->channel->totals.checks.has_numbers
                                           ? (int64_t)period->lost
                                           : RECORD_UNKNOWN,
                                       .faults = period->faults,
                                       period->kind,
                                       period->is_outage,
                                       is_ongoing,
                                       period->progress != PERIOD_NOT_RECORDED};
    if (entry.start_ms >= entry.end_ms && !is_ongoing)
        return;
    if (ARRAY_APPEND(batch->entries, batch->count, batch->capacity, entry) < 0) {
        taking->failure = -ENOMEM;
        return;
    }
    struct record_entry *added = &batch->entries[batch->count - 1];
    if (is_watch) {
        added->name = copy_name(taking, watched_channel_name(taking->channel, 0));
        added->service_name = copy_name(taking, taking->service_name);
    }
    if (taking->pair && (added->pair = malloc(sizeof(*added->pair))))
        *added->pair = *taking->pair;
    taking->failure = taking->pair && !added->pair ? -ENOMEM : taking->failure;
}

/*
 * The record cuts the periods of a file to the time that it lacks, and for that it needs their
 * ends. So only a live period is left ongoing, and that of a file is told again as it grows.
 */
static void take_period(struct batch_taking *taking, struct channel_period *period) {
    const struct record_cursor *cursor = taking->cursor;
    if (taking->batch->begins_run && period->progress == PERIOD_RECORDED_AS_ONGOING) {
        period->progress = PERIOD_NOT_RECORDED;
        period->is_outage = false; /* the earlier run has these two */
        period->lost = 0;
    }
    const bool goes_on = period->end_s > taking->until_s;
    const uint8_t progress = goes_on ? PERIOD_RECORDED_AS_ONGOING : PERIOD_RECORDED_AS_ENDED;
    const bool is_ongoing = goes_on && cursor->is_live && !taking->ends_run;
    if (period->progress != progress || period->has_changed || (goes_on && !is_ongoing))
        add_entry(taking, period, is_ongoing);
    period->progress = progress;
    period->has_changed = false;
}

static void take_timeline(struct batch_taking *taking, struct timeline *timeline) {
    FOR_EACH (period, timeline->all, timeline->count)
        if (period->start_s < taking->until_s)
            take_period(taking, period);
}

/* A group may have thousands of ports. Its streams are in their order, so those of one adjoin. */
static const char *find_service_name(const struct watched_group *group,
                                     const struct watched_channel *channel) {
    const struct channel wanted = {group->group, channel->source, channel->port};
    const bool has_port = wanted.port != PORT_ANY;
    for (size_t i = has_port ? stream_room_seek(group, wanted.source, wanted.port) : 0;
         i < group->stream_count; i++) {
        const struct watched_stream *stream = group->streams[i];
        if (has_port && !channel_matches(&wanted, stream->source, stream->port))
            break;
        const char *title = ts_report_title(payload_report(&stream->record.payload));
        if (title && stream->channels[0] == channel)
            return title;
    }
    return NULL;
}

static uint32_t add_to_digest(uint32_t digest, const char *name) {
    return name ? (uint32_t)crc32_z(digest, (const uint8_t *)name, strlen(name) + 1) : digest;
}

/* `digest` is that of whatever else the record keeps of the channel, besides its name. */
static void take_periods(struct batch_taking *taking, struct watched_channel *channel,
                         uint32_t digest) {
    taking->channel = channel;
    digest = add_to_digest(digest, watched_channel_name(channel, 0));
    if (channel->left_s == 0)
        watched_channel_note_watch(channel);
    if (digest != channel->names_digest && channel->watches.count > 0)
        channel->watches.all[channel->watches.count - 1].has_changed = true;
    channel->names_digest = digest;
    take_timeline(taking, &channel->watches);
    take_timeline(taking, &channel->incidents);
    timeline_forget(&channel->watches, taking->until_s, true);
}

static void take_channel(struct batch_taking *taking, const struct watched_group *group,
                         struct watched_channel *channel) {
    taking->key.source = channel->source;
    taking->key.port = channel->port;
    taking->service_name = find_service_name(group, channel);
    take_periods(taking, channel, add_to_digest(0, taking->service_name));
}

static void take_pair(struct batch_taking *taking, const struct watched_pair *watched) {
    struct record_pair pair = {watched->status.key};
    uint32_t digest = 0;
    for (size_t i = 0; i < PAIR_LEGS; i++) {
        const struct leg_status *leg = &watched->status.legs[i];
        pair.legs[i] = (struct channel_key){leg->link, leg->address.group, leg->address.source,
                                            leg->address.port};
        digest = add_to_digest(digest ^ leg->address.source, link_label_text(&leg->link, ' ').text);
    }
    taking->pair = &pair;
    taking->service_name = NULL;
    take_periods(taking, watched->output, digest);
    taking->pair = NULL;
}

/* In a file of several links, a listed channel belongs to the link on which it first comes. */
static bool has_its_link(const struct channel_table *table, const struct watched_group *group,
                         const struct watched_channel *channel) {
    return !table->settings.adds_groups || table->link_count == 1 || group->link > 0 ||
           channel->liveness.seen_s > 0;
}

int record_batch_take(struct record_batch *batch, struct record_cursor *cursor,
                      const struct channel_table *table, bool is_final) {
    const double due_s =
        MAX(table->clock.counted_s - (is_final ? 0 : RECORD_DELAY_S), cursor->taken_s);
    const bool is_at_break = cursor->break_s > 0 && cursor->break_s <= due_s;
    struct batch_taking taking = {batch, cursor, is_at_break ? cursor->break_s : due_s,
                                  is_at_break || is_final};
    batch->channel_count = table->channel_count + table->pair_count;
    batch->begins_run = !cursor->has_run;
    cursor->run_s = cursor->has_run ? cursor->run_s : cursor->taken_s;
    batch->until_ms = calendar_ms(cursor, taking.until_s);
    batch->unstepped_ms = calendar_ms(cursor, taking.until_s - MAX(cursor->shift_s, 0));
    batch->length_s = taking.until_s - cursor->taken_s;
    FOR_EACH (group, table->groups, table->count) {
        taking.key = (struct channel_key){table->links[group->link].label, group->group};
        for (size_t i = 0; i < group->channel_count; i++)
            if (is_final || has_its_link(table, group, group->channels[i]))
                take_channel(&taking, group, group->channels[i]);
    }
    for (size_t i = 0; i < table->pair_count; i++)
        take_pair(&taking, table->pairs[i]);
    cursor->has_run = !is_at_break;
    cursor->taken_s = is_at_break ? cursor->resume_s : taking.until_s;
    if (is_at_break) {
        cursor->shift_s = table->clock.shift_s;
        cursor->break_s = 0;
    }
    return taking.failure < 0 ? taking.failure : is_at_break;
}

size_t record_batch_bytes(const struct record_batch *batch) {
    size_t bytes = sizeof(*batch);
    FOR_EACH (entry, batch->entries, batch->count)
        bytes += sizeof(*entry) + (entry->pair ? sizeof(*entry->pair) : 0);
    return bytes;
}

void record_batch_clear(struct record_batch *batch) {
    FOR_EACH (entry, batch->entries, batch->count) {
        free(entry->name);
        free(entry->pair);
        free(entry->service_name);
    }
    free(batch->entries);
    *batch = (struct record_batch){0};
}
