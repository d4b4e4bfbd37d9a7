#include "igmphctl/watch/web/snapshot.h"

#include "igmphctl/watch/table/channel_match.h"
#include "lib/base/clock.h"

#define REPLACED_SHOWN_S 600.0
#define REPLACED_SHOWN_MAX 3U /* of one channel, the latest */

static int add_name(struct snapshot *snapshot, const char *name, size_t *place) {
    if (!name)
        return 0;
    const size_t size = strlen(name) + 1;
    if (ARRAY_RESERVE(snapshot->names, snapshot->names_capacity, snapshot->names_size + size) < 0)
        return -ENOMEM;
    *place = snapshot->names_size;
    memcpy(snapshot->names + *place, name, size);
    snapshot->names_size += size;
    return 0;
}

static bool is_old_sender(const struct snapshot *snapshot, const struct watched_stream *stream) {
    return stream->is_replaced &&
           (stream->record.liveness.seen_s + REPLACED_SHOWN_S <= snapshot->clock.counted_s ||
            !stream->channels[0] ||
            stream->channels[0]->replacements - stream->replacement >= REPLACED_SHOWN_MAX);
}

static int add_stream(struct snapshot *snapshot, const struct watched_group *group,
                      const struct watched_stream *stream) {
    if (channel_match_is_stray(stream) || is_old_sender(snapshot, stream) ||
        stream->record.liveness.state == STATE_UNKNOWN)
        return 0;
    struct snapshot_stream *copy = &snapshot->streams[snapshot->stream_count++];
    *copy = (struct snapshot_stream){{group->link, group->group, stream->source, stream->port},
                                     stream->record.liveness.state,
                                     stream->is_replaced,
                                     payload_is_control(&stream->record.payload),
                                     stream->meter.all_packets,
                                     stream->meter.all_bytes,
                                     stream->meter.bit_rate,
                                     stream->stats,
                                     .faults = stream->record.liveness.faults};
    const struct ts_report *report = payload_report(&stream->record.payload);
    if (snapshot->has_services || copy->faults >> STREAM_FAULT_OF_TS)
        copy->report = ts_report_copy(report);
    const int r = add_name(snapshot, channel_match_name(stream), &copy->labels.name);
    return r < 0 ? r : add_name(snapshot, ts_report_title(report), &copy->title);
}

static int add_channel(struct snapshot *snapshot, const struct watched_group *group,
                       const struct watched_channel *channel, size_t first_stream) {
    const struct liveness *liveness = &channel->liveness;
    int r = 0;
    for (size_t i = 0; r == 0 && i < watched_channel_rows(channel); i++) {
        r = ARRAY_APPEND(
            snapshot->channels, snapshot->channel_count, snapshot->channel_capacity,
            (struct snapshot_channel){{group->link, group->group, channel->source, channel->port},
                                      liveness->state,
                                      liveness->faults,
                                      liveness->seen_s > 0,
                                      liveness->seen_s > 0 && !liveness->is_out,
                                      liveness->since_s,
                                      channel->first_watched_s,
                                      channel->totals,
                                      first_stream,
                                      snapshot->stream_count - first_stream});
        if (r == 0)
            r = add_name(snapshot, watched_channel_name(channel, i),
                         &snapshot->channels[snapshot->channel_count - 1].labels.name);
    }
    return r;
}

static int add_pair(struct snapshot *snapshot, const struct watched_pair *pair) {
    struct snapshot_pair copy = {pair->status};
    if (copy.status.legs[0].address.group == 0) /* it has not been judged yet */
        return 0;
    int r = add_name(snapshot, watched_pair_name(pair), &copy.name);
    for (size_t i = 0; r == 0 && i < PAIR_LEGS; i++)
        r = add_name(snapshot, watched_channel_name(pair->legs[i].channel, 0), &copy.leg_names[i]);
    return r < 0
               ? r
               : ARRAY_APPEND(snapshot->pairs, snapshot->pair_count, snapshot->pair_capacity, copy);
}

static int fill(struct snapshot *snapshot, const struct channel_table *table) {
    snapshot->links = reallocarray(NULL, table->link_count + 1, sizeof(*snapshot->links));
    snapshot->streams = reallocarray(NULL, table->stream_count + 1, sizeof(*snapshot->streams));
    if (!snapshot->links || !snapshot->streams)
        return -ENOMEM;
    for (size_t i = 0; i < table->link_count; i++)
        snapshot->links[i] = table->links[i].label;
    memcpy(snapshot->failures, table->failures, sizeof(table->failures));
    int r = ARRAY_RESERVE(snapshot->channels, snapshot->channel_capacity, table->listed_channels);
    FOR_EACH (group, table->groups, table->count) {
        snapshot->bit_rate +=
            snapshot->is_live ? group->meter.bit_rate
                              : snapshot_mean_rate(group->meter.all_bytes,
                                                   table->clock.counted_s - table->clock.start_s);
        const size_t first_stream = snapshot->stream_count;
        FOR_EACH_WATCHED (stream, group->streams, group->stream_count)
            r = r < 0 ? r : add_stream(snapshot, group, stream);
        FOR_EACH_WATCHED (channel, group->channels, group->channel_count)
            r = r < 0 ? r : add_channel(snapshot, group, channel, first_stream);
    }
    FOR_EACH_PAIR (pair, table)
        r = r < 0 ? r : add_pair(snapshot, pair);
    return r;
}

struct snapshot *snapshot_take(const struct channel_table *table, struct snapshot_notes notes,
                               bool with_services) {
    struct snapshot *snapshot = malloc(sizeof(*snapshot));
    if (!snapshot)
        return NULL;
    *snapshot = (struct snapshot){clock_now_ms(),
                                  notes.is_live,
                                  with_services,
                                  recorder_path(notes.recorder),
                                  recorder_status(notes.recorder),
                                  table->clock,
                                  notes.drops,
                                  table->packets_past_limit,
                                  group_set_size(notes.unjoined),
                                  .names_size = 1};
    error_format(&snapshot->trouble, "%s", notes.trouble ? notes.trouble : "");
    if (fill(snapshot, table) == 0)
        return snapshot;
    snapshot_free(snapshot);
    return NULL;
}

void snapshot_free(struct snapshot *snapshot) {
    if (!snapshot)
        return;
    FOR_EACH (stream, snapshot->streams, snapshot->stream_count)
        ts_report_free(stream->report);
    free(snapshot->links);
    free(snapshot->streams);
    free(snapshot->channels);
    free(snapshot->pairs);
    free(snapshot->names);
    free(snapshot);
}
