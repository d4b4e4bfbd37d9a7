#include "igmphctl/watch/table/channel_table.h"

static uint32_t *slot_of(const struct traffic *traffic, size_t link, uint32_t address) {
    const size_t mask = traffic->index_size - 1;
    size_t slot = ((uint64_t)link << 32 | address) * 0x9e3779b97f4a7c15 >> 40 & mask;
    for (; traffic->index[slot] != 0; slot = (slot + 1) & mask) {
        const struct traffic_group *group = &traffic->groups[traffic->index[slot] - 1];
        if (group->group == address && group->link == link)
            break;
    }
    return &traffic->index[slot];
}

struct traffic_group *traffic_find(const struct traffic *traffic, size_t link, uint32_t group) {
    const uint32_t position = traffic->index ? *slot_of(traffic, link, group) : 0;
    return position > 0 ? &traffic->groups[position - 1] : NULL;
}

static int grow_index(struct traffic *traffic) {
    if (traffic->index_size >= 4 * (traffic->count + 1))
        return 0;
    const size_t size = MAX(2 * traffic->index_size, 64);
    uint32_t *index = calloc(size, sizeof(*index));
    if (!index)
        return -ENOMEM;
    free(traffic->index);
    traffic->index = index;
    traffic->index_size = size;
    for (uint32_t i = 0; i < traffic->count; i++)
        *slot_of(traffic, traffic->groups[i].link, traffic->groups[i].group) = i + 1;
    return 0;
}

int traffic_add_link(struct traffic *traffic, const char *interface, size_t *link) {
    for (*link = traffic->link_count; (*link)-- > 0;)
        if (strcmp(traffic->links[*link].name, interface) == 0)
            return 0;
    if (ARRAY_RESERVE(traffic->links, traffic->link_capacity, traffic->link_count + 1) < 0)
        return -ENOMEM;
    *link = traffic->link_count++;
    traffic->links[*link].blind_s = 0;
    snprintf(traffic->links[*link].name, TRAFFIC_NAME_SIZE, "%s", interface);
    return 0;
}

int traffic_add(struct traffic *traffic, const char *interface, uint32_t group) {
    if (traffic->count == TRAFFIC_GROUPS_MAX)
        return -E2BIG;
    size_t link;
    if (traffic_add_link(traffic, interface, &link) < 0 || grow_index(traffic) < 0)
        return -ENOMEM;
    if (ARRAY_RESERVE(traffic->groups, traffic->capacity, traffic->count + 1) < 0)
        return -ENOMEM;
    const struct group_set *named = traffic->settings.named;
    traffic->groups[traffic->count++] = (struct traffic_group){
        group, (uint32_t)link, .is_named = !named || group_set_contains(named, group),
        .first_joined = traffic->joined_count, .first_channel = traffic->channel_count};
    *slot_of(traffic, link, group) = (uint32_t)traffic->count;
    return 0;
}

int traffic_add_source(struct traffic *traffic, uint32_t source) {
    if (ARRAY_APPEND(traffic->joined, traffic->joined_count, traffic->joined_capacity, source) < 0)
        return -ENOMEM;
    traffic->groups[traffic->count - 1].joined_count++;
    return 0;
}

int traffic_add_channels(struct traffic *traffic, const struct channels *channels) {
    const size_t count = traffic->channel_count + channels->count;
    if (count > TRAFFIC_CHANNELS_MAX)
        return -E2BIG;
    if (ARRAY_RESERVE(traffic->channels, traffic->channel_capacity, count + 1) < 0)
        return -ENOMEM;
    struct traffic_group *group = &traffic->groups[traffic->count - 1];
    const char *first_name = NULL;
    for (size_t i = 0; i < channels->count; i++) {
        struct channel copy = channels->all[i];
        char *name = copy.name ? strdup(copy.name) : NULL;
        if (copy.name && !name)
            return -ENOMEM;
        copy.name = name;
        traffic->channels[traffic->channel_count++] = (struct traffic_channel){copy, name};
        group->channel_count++;
        if (channel_first_name(first_name, channels->all[i].name) != first_name) {
            first_name = channels->all[i].name;
            group->name = copy.name;
        }
    }
    return 0;
}

void traffic_clear(struct traffic *traffic) {
    for (size_t i = 0; i < traffic->count; i++) {
        for (size_t j = 0; j < traffic->groups[i].stream_count; j++) {
            integrity_clear(&traffic->groups[i].streams[j]->record.integrity);
            free(traffic->groups[i].streams[j]);
        }
        free(traffic->groups[i].streams);
    }
    for (size_t i = 0; i < traffic->channel_count; i++) {
        free(traffic->channels[i].name);
        incidents_clear(&traffic->channels[i].incidents);
    }
    free(traffic->links);
    free(traffic->groups);
    free(traffic->index);
    free(traffic->joined);
    free(traffic->channels);
    fragments_clear(&traffic->fragments);
    *traffic = (struct traffic){traffic->settings};
}
