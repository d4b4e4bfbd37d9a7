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
    channel->incidents.closed_s = MAX(channel->incidents.closed_s, now_s);
    channel->first_watched_s = channel->first_watched_s > 0 ? channel->first_watched_s : now_s;
}

void watched_channel_count_time(struct watched_channel *channel, struct channel_period incident) {
    struct channel_stats *totals = &channel->totals;
    *(incident.kind == PERIOD_SILENT    ? &totals->silent_s
      : incident.kind == PERIOD_DAMAGED ? &totals->damaged_s
                                        : &totals->unprotected_s) +=
        timeline_add(&channel->incidents, incident);
    channel->judged_s = MAX(channel->judged_s, incident.end_s);
    if (incident.kind == PERIOD_SILENT) /* what is found after an outage does not reach past it */
        channel->incidents.closed_s = MAX(channel->incidents.closed_s, incident.end_s);
}

void watched_channel_note_watch(struct watched_channel *channel) {
    timeline_add(&channel->watches,
                 (struct channel_period){channel->liveness.watched_s, channel->judged_s,
                                         .kind = PERIOD_WATCHED});
}

void watched_channel_free(struct watched_channel *channel) {
    if (!channel)
        return;
    watched_channel_clear_names(channel);
    free((void *)channel->names);
    free((void *)channel->legs);
    timeline_clear(&channel->incidents);
    timeline_clear(&channel->watches);
    free(channel);
}
