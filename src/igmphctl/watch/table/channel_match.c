#include "igmphctl/watch/table/channel_match.h"

static uint64_t key_of(uint32_t source, uint16_t port) {
    return (uint64_t)source << 16 | port;
}

static int compare_to_channel(const void *key, const void *item) {
    const struct channel *channel = &((const struct watched_channel *)item)->channel;
    return COMPARE(*(const uint64_t *)key, key_of(channel->source, channel->port));
}

struct channel_matches channel_match(const struct channel_table *table,
                                     const struct watched_group *group, uint32_t source,
                                     uint16_t port) {
    return (struct channel_matches){
        group->channel_count ? table->channels + group->first_channel : NULL, group->channel_count,
        source, port, .index = group->channel_count};
}

struct channel_matches channel_match_carried(const struct channel_table *table,
                                             const struct watched_group *group,
                                             const struct watched_stream *stream) {
    struct channel_matches matches = channel_match(table, group, stream->source, stream->port);
    matches.needs_port = payload_is_control(&stream->record.payload);
    return matches;
}

struct watched_channel *channel_match_next(struct channel_matches *matches) {
    while (matches->index == matches->count ||
           compare_to_channel(&matches->key, &matches->all[matches->index]) != 0) {
        const unsigned form = matches->form;
        if (form == (matches->needs_port ? 2 : 4))
            return NULL;
        matches->form++;
        if ((form & 1 && matches->source == SOURCE_ANY) || (form & 2 && matches->port == PORT_ANY))
            continue; /* it would be the same search again */
        matches->key =
            key_of(form & 1 ? SOURCE_ANY : matches->source, form & 2 ? PORT_ANY : matches->port);
        matches->index = util_lower_bound(&matches->key, matches->all, matches->count,
                                          sizeof(*matches->all), compare_to_channel);
    }
    return &matches->all[matches->index++];
}

const char *channel_match_name(const struct channel_table *table, const struct watched_group *group,
                               const struct watched_stream *stream) {
    struct channel_matches matches = channel_match(table, group, stream->source, stream->port);
    for (const struct watched_channel *match; (match = channel_match_next(&matches));)
        if (match->channel.name)
            return match->channel.name;
    return NULL;
}

bool channel_match_source(const struct channel_table *table, const struct watched_group *group,
                          uint32_t source) {
    if (!group->is_named && !group_set_contains_from(table->settings.named, source, group->group))
        return false;
    return group->joined_count == 0 ||
           bsearch(&source, table->joined + group->first_joined, group->joined_count,
                   sizeof(source), address_compare);
}
