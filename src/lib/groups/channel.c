#include "lib/groups/channel.h"

static int compare_addresses(const struct channel *x, const struct channel *y) {
    if (x->group != y->group)
        return COMPARE(x->group, y->group);
    return x->source != y->source ? COMPARE(x->source, y->source) : COMPARE(x->port, y->port);
}

int channel_compare(const void *a, const void *b) {
    const struct channel *x = a;
    const struct channel *y = b;
    const int order = compare_addresses(x, y);
    if (order != 0 || x->name == y->name)
        return order;
    return channel_first_name(x->name, y->name) == x->name ? -1 : 1;
}

/* Brings the repeats of a name together, wherever the file has them. */
static int compare_by_text(const void *a, const void *b) {
    const struct channel *x = a;
    const struct channel *y = b;
    const int order = compare_addresses(x, y) == 0 ? channel_compare_names(x->name, y->name) : 0;
    return order != 0 ? order : channel_compare(x, y);
}

bool channel_repeats(const struct channel *channel, const struct channel *later) {
    return compare_addresses(channel, later) == 0 &&
           (!later->name || channel_compare_names(channel->name, later->name) == 0);
}

int channels_add(struct channels *channels, struct channel channel) {
    return ARRAY_APPEND(channels->all, channels->count, channels->capacity, channel);
}

void channels_normalise(struct channels *channels) {
    if (channels->count < 2)
        return;
    struct channel *all = channels->all;
    qsort(all, channels->count, sizeof(*all), compare_by_text);
    size_t kept = 1;
    for (size_t i = 1; i < channels->count; i++) {
        if (!channel_repeats(&all[kept - 1], &all[i]))
            all[kept++] = all[i];
        all[kept - 1].is_for_program |= all[i].is_for_program;
        all[kept - 1].clock = all[i].clock.rate > 0 ? all[i].clock : all[kept - 1].clock;
    }
    channels->count = kept;
    qsort(all, kept, sizeof(*all), channel_compare);
}

void channels_clear(struct channels *channels) {
    free(channels->all);
    *channels = (struct channels){0};
}
