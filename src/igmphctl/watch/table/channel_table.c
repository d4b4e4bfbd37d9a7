#include "igmphctl/watch/table/channel_table.h"

static uint32_t *slot_of(const struct channel_table *table, size_t link, uint32_t address) {
    const size_t mask = table->index_size - 1;
    size_t slot = ((uint64_t)link << 32 | address) * 0x9e3779b97f4a7c15 >> 40 & mask;
    for (; table->index[slot] != 0; slot = (slot + 1) & mask) {
        const struct watched_group *group = &table->groups[table->index[slot] - 1];
        if (group->group == address && group->link == link)
            break;
    }
    return &table->index[slot];
}

struct watched_group *channel_table_find(const struct channel_table *table, size_t link,
                                         uint32_t group) {
    const uint32_t position = table->index ? *slot_of(table, link, group) : 0;
    return position > 0 ? &table->groups[position - 1] : NULL;
}

static int grow_index(struct channel_table *table) {
    if (table->index_size >= 4 * (table->count + 1))
        return 0;
    const size_t size = MAX(2 * table->index_size, 64);
    uint32_t *index = calloc(size, sizeof(*index));
    if (!index)
        return -ENOMEM;
    free(table->index);
    table->index = index;
    table->index_size = size;
    for (uint32_t i = 0; i < table->count; i++)
        *slot_of(table, table->groups[i].link, table->groups[i].group) = i + 1;
    return 0;
}

int channel_table_add_link(struct channel_table *table, const char *interface, size_t *link) {
    for (*link = table->link_count; (*link)-- > 0;)
        if (strcmp(table->links[*link].name, interface) == 0)
            return 0;
    if (ARRAY_RESERVE(table->links, table->link_capacity, table->link_count + 1) < 0)
        return -ENOMEM;
    *link = table->link_count++;
    table->links[*link].drops_s = 0;
    snprintf(table->links[*link].name, WATCH_NAME_SIZE, "%s", interface);
    return 0;
}

int channel_table_add(struct channel_table *table, const char *interface, uint32_t group) {
    if (table->count == WATCH_GROUPS_MAX)
        return -E2BIG;
    size_t link;
    if (channel_table_add_link(table, interface, &link) < 0 || grow_index(table) < 0)
        return -ENOMEM;
    if (ARRAY_RESERVE(table->groups, table->capacity, table->count + 1) < 0)
        return -ENOMEM;
    const struct group_set *named = table->settings.named;
    table->groups[table->count++] = (struct watched_group){
        group, (uint32_t)link, .is_named = !named || group_set_contains(named, group),
        .first_joined = table->joined_count, .first_channel = table->channel_count};
    *slot_of(table, link, group) = (uint32_t)table->count;
    return 0;
}

int channel_table_add_source(struct channel_table *table, uint32_t source) {
    if (ARRAY_APPEND(table->joined, table->joined_count, table->joined_capacity, source) < 0)
        return -ENOMEM;
    table->groups[table->count - 1].joined_count++;
    return 0;
}

int channel_table_add_channels(struct channel_table *table, const struct channels *channels) {
    const size_t count = table->channel_count + channels->count;
    if (count > WATCH_CHANNELS_MAX)
        return -E2BIG;
    if (ARRAY_RESERVE(table->channels, table->channel_capacity, count + 1) < 0)
        return -ENOMEM;
    struct watched_group *group = &table->groups[table->count - 1];
    const char *first_name = NULL;
    for (size_t i = 0; i < channels->count; i++) {
        struct channel copy = channels->all[i];
        char *name = copy.name ? strdup(copy.name) : NULL;
        if (copy.name && !name)
            return -ENOMEM;
        copy.name = name;
        table->channels[table->channel_count++] = (struct watched_channel){copy, name};
        group->channel_count++;
        if (channel_first_name(first_name, channels->all[i].name) != first_name) {
            first_name = channels->all[i].name;
            group->name = copy.name;
        }
    }
    return 0;
}

void channel_table_clear(struct channel_table *table) {
    for (size_t i = 0; i < table->count; i++) {
        for (size_t j = 0; j < table->groups[i].stream_count; j++) {
            payload_clear(&table->groups[i].streams[j]->record.payload);
            free(table->groups[i].streams[j]);
        }
        free(table->groups[i].streams);
    }
    for (size_t i = 0; i < table->channel_count; i++) {
        free(table->channels[i].name);
        incidents_clear(&table->channels[i].incidents);
    }
    free(table->links);
    free(table->groups);
    free(table->index);
    free(table->joined);
    free(table->channels);
    fragments_clear(&table->fragments);
    *table = (struct channel_table){table->settings};
}
