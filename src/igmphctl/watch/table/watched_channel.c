#include "igmphctl/watch/table/watched_channel.h"

struct watched_channel *watched_channel_new(uint32_t source, uint16_t port) {
    struct watched_channel *channel = malloc(sizeof(*channel));
    if (channel)
        *channel = (struct watched_channel){{.checks.has_corrupted = true}, source, port};
    return channel;
}

int watched_channel_add_name(struct watched_channel *channel, const char *name) {
    if (!name)
        return 0;
    char **names =
        (char **)reallocarray((void *)channel->names, channel->name_count + 1, sizeof(*names));
    if (!names)
        return -ENOMEM;
    channel->names = names;
    if (!(names[channel->name_count] = strdup(name)))
        return -ENOMEM;
    channel->name_count++;
    return 0;
}

void watched_channel_clear_names(struct watched_channel *channel) {
    while (channel->name_count > 0)
        free(channel->names[--channel->name_count]);
}

void watched_channel_watch(struct watched_channel *channel, double now_s) {
    liveness_watch(&channel->liveness, now_s);
    channel->announced = STATE_UNKNOWN;
    channel->left_s = 0;
    channel->skipped = (struct time_span){0};
    channel->counted_s = MAX(channel->counted_s, now_s);
    channel->first_watched_s = channel->first_watched_s > 0 ? channel->first_watched_s : now_s;
}

static void add_time(struct watched_channel *channel, struct time_span span, bool is_silence,
                     bool keeps_incidents) {
    *(is_silence ? &channel->totals.silent_s : &channel->totals.damaged_s) +=
        span.end_s - span.start_s;
    if (keeps_incidents)
        incidents_add(&channel->incidents, span.start_s, span.end_s, is_silence);
}

/* The losses of several streams are not found in the order in which they happened. */
void watched_channel_count_time(struct watched_channel *channel, struct time_span span,
                                bool is_silence, bool keeps_incidents) {
    struct time_span *skipped = &channel->skipped;
    const struct time_span early = {MAX(span.start_s, skipped->start_s),
                                    MIN(span.end_s, skipped->end_s)};
    if (!is_silence && early.start_s < early.end_s) {
        add_time(channel, early, false, keeps_incidents);
        skipped->end_s = early.start_s;
    }
    span.start_s = MAX(span.start_s, channel->counted_s);
    if (span.end_s <= span.start_s)
        return;
    add_time(channel, span, is_silence, keeps_incidents);
    if (is_silence || span.start_s > channel->counted_s)
        *skipped = (struct time_span){channel->counted_s, is_silence ? 0 : span.start_s};
    channel->counted_s = span.end_s;
}

void watched_channel_free(struct watched_channel *channel) {
    if (!channel)
        return;
    watched_channel_clear_names(channel);
    free((void *)channel->names);
    incidents_clear(&channel->incidents);
    free(channel);
}
