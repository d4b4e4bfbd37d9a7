#include "lib/groups/channel.h"

int channel_compare(const void *a, const void *b) {
    const struct channel *x = a;
    const struct channel *y = b;
    if (x->group != y->group)
        return COMPARE(x->group, y->group);
    if (x->source != y->source)
        return COMPARE(x->source, y->source);
    if (x->port != y->port)
        return COMPARE(x->port, y->port);
    return x->name == y->name ? 0 : channel_first_name(x->name, y->name) == x->name ? -1 : 1;
}

bool channel_repeats(const struct channel *channel, const struct channel *later) {
    return channel->group == later->group && channel->source == later->source &&
           channel->port == later->port &&
           (!later->name || (channel->name && strcmp(channel->name, later->name) == 0));
}

int channels_add(struct channels *channels, struct channel channel) {
    return ARRAY_APPEND(channels->all, channels->count, channels->capacity, channel);
}

void channels_normalise(struct channels *channels) {
    if (channels->count < 2)
        return;
    struct channel *all = channels->all;
    qsort(all, channels->count, sizeof(*all), channel_compare);
    size_t kept = 1;
    for (size_t i = 1; i < channels->count; i++)
        if (channel_repeats(&all[kept - 1], &all[i]))
            all[kept - 1].is_for_program |= all[i].is_for_program;
        else
            all[kept++] = all[i];
    channels->count = kept;
}

void channels_clear(struct channels *channels) {
    free(channels->all);
    *channels = (struct channels){0};
}
