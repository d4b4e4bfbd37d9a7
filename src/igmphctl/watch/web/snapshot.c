#include "igmphctl/watch/web/snapshot.h"

#include "igmphctl/watch/table/channel_match.h"
#include "lib/base/clock.h"

#define SECONDS_MASK 0xfffffU /* the 20 bits of a field of an incident */

static int add_name(struct snapshot *snapshot, const char *name, struct snapshot_labels *labels) {
    if (!name)
        return 0;
    const size_t size = strlen(name) + 1;
    if (ARRAY_RESERVE(snapshot->names, snapshot->names_capacity, snapshot->names_size + size) < 0)
        return -ENOMEM;
    labels->name = snapshot->names_size;
    memcpy(snapshot->names + labels->name, name, size);
    snapshot->names_size += size;
    return 0;
}

static int add_stream(struct snapshot *snapshot, const struct channel_table *table,
                      const struct watched_group *group, const struct watched_stream *stream) {
    if (stream->is_stray || stream->record.liveness.state == STATE_UNKNOWN)
        return 0;
    struct snapshot_stream *copy = &snapshot->streams[snapshot->stream_count++];
    *copy = (struct snapshot_stream){
        {group->link, group->group, stream->source, stream->port, stream->tag},
        stream->record.liveness.state,
        stream->is_replaced,
        payload_is_control(&stream->record.payload),
        stream->meter.all_packets,
        stream->meter.all_bytes,
        stream->meter.bit_rate,
        stream->stats};
    return add_name(snapshot, channel_match_name(table, group, stream), &copy->labels);
}

static struct snapshot_incident shorten(const struct snapshot *snapshot,
                                        const struct incident *incident) {

    const int64_t start_s = (int64_t)(incident->start_s + snapshot->clock.shift_s);
    const int64_t now_s = (int64_t)(snapshot->clock.counted_s + snapshot->clock.shift_s);
    return (struct snapshot_incident){(uint32_t)MAX(now_s - start_s, 0) & SECONDS_MASK,
                                      (uint32_t)(incident->end_s - incident->start_s + 0.5) &
                                          SECONDS_MASK,
                                      (uint32_t)(incident->silent_s + 0.5F) & SECONDS_MASK,
                                      (uint32_t)(incident->damaged_s + 0.99F) & SECONDS_MASK};
}

static int add_channel(struct snapshot *snapshot, const struct watched_group *group,
                       const struct watched_channel *channel, size_t first_stream) {
    struct snapshot_channel *copy = &snapshot->channels[snapshot->channel_count++];
    *copy = (struct snapshot_channel){
        {group->link, group->group, channel->channel.source, channel->channel.port},
        channel->liveness,
        channel->first_watched_s,
        first_stream,
        snapshot->stream_count - first_stream,
        snapshot->incident_count,
        channel->incidents.count};
    for (size_t i = 0; i < channel->incidents.count; i++)
        snapshot->incidents[snapshot->incident_count++] =
            shorten(snapshot, &channel->incidents.all[i]);
    return add_name(snapshot, channel->name, &copy->labels);
}

static int fill(struct snapshot *snapshot, const struct channel_table *table) {
    size_t incidents = 0;
    for (size_t i = 0; i < table->channel_count; i++)
        incidents += table->channels[i].incidents.count;
    snapshot->links = reallocarray(NULL, table->link_count + 1, sizeof(*snapshot->links));
    snapshot->streams = reallocarray(NULL, table->stream_count + 1, sizeof(*snapshot->streams));
    snapshot->channels = reallocarray(NULL, table->channel_count + 1, sizeof(*snapshot->channels));
    snapshot->incidents = reallocarray(NULL, incidents + 1, sizeof(*snapshot->incidents));
    if (!snapshot->links || !snapshot->streams || !snapshot->channels || !snapshot->incidents)
        return -ENOMEM;
    for (size_t i = 0; i < table->link_count; i++)
        snapshot->links[i] = table->links[i];
    int r = 0;
    for (size_t i = 0; r == 0 && i < table->count - table->left_count; i++) {
        const struct watched_group *group = &table->groups[i];
        snapshot->bit_rate += group->meter.bit_rate;
        const size_t first_stream = snapshot->stream_count;
        for (size_t j = 0; r == 0 && j < group->stream_count; j++)
            r = add_stream(snapshot, table, group, group->streams[j]);
        for (size_t j = 0; r == 0 && j < group->channel_count; j++)
            r = add_channel(snapshot, group, &table->channels[group->first_channel + j],
                            first_stream);
    }
    return r;
}

struct snapshot *snapshot_take(const struct channel_table *table, struct snapshot_notes notes) {
    struct snapshot *snapshot = malloc(sizeof(*snapshot));
    if (!snapshot)
        return NULL;
    *snapshot = (struct snapshot){clock_now_ms(),
                                  notes.is_live,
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
    free(snapshot->links);
    free(snapshot->streams);
    free(snapshot->channels);
    free(snapshot->incidents);
    free(snapshot->names);
    free(snapshot);
}
