#include "igmphctl/watch/table/channel_table.h"

#include "igmphctl/watch/table/pair_legs.h"

#include <math.h>

#define NEIGHBOURS 16U /* consecutive groups, whose slots share a line of the cache */

static uint32_t *slot_of(const struct channel_table *table, size_t link, uint32_t address) {
    const size_t mask = table->index_size - 1;
    const uint64_t hash = ((uint64_t)link << 32 | address / NEIGHBOURS) * 0x9e3779b97f4a7c15 >> 40;
    size_t slot = (hash + address % NEIGHBOURS) & mask;
    for (; table->index[slot] != 0; slot = (slot + NEIGHBOURS + 1) & mask) {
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

static void fill_index(struct channel_table *table) {
    memset(table->index, 0, table->index_size * sizeof(*table->index));
    for (uint32_t i = 0; i < table->count; i++)
        *slot_of(table, table->groups[i].link, table->groups[i].group) = i + 1;
}

static int grow_index(struct channel_table *table) {
    if (table->index_size >= 4 * (table->count + 1))
        return 0;
    if (ARRAY_RESERVE(table->index, table->index_capacity, MAX(2 * table->index_size, 64)) < 0)
        return -ENOMEM;
    table->index_size = MAX(2 * table->index_size, 64);
    fill_index(table);
    return 0;
}

int channel_table_add_link(struct channel_table *table, const struct link_label *label) {
    return ARRAY_APPEND(table->links, table->link_count, table->link_capacity,
                        (struct watched_link){*label});
}

struct watched_group *channel_table_add(struct channel_table *table, size_t link, uint32_t group) {
    const struct group_set *named = table->settings.named;
    const struct watched_group added = {group, (uint32_t)link, .left_s = INFINITY,
                                        .is_named = !named || group_set_contains(named, group)};
    if (grow_index(table) < 0 ||
        ARRAY_APPEND(table->groups, table->count, table->capacity, added) < 0)
        return NULL;
    table->links[link].group_count++;
    *slot_of(table, link, group) = (uint32_t)table->count;
    return &table->groups[table->count - 1];
}

void channel_table_join(struct channel_table *table, struct watched_group *group, double now_s) {
    table->links[group->link].joined_count++;
    group->left_s = 0;
    group->watched_s = now_s;
}

void channel_table_free_stream(struct channel_table *table, struct watched_group *group,
                               struct watched_stream *stream) {
    payload_clear(&stream->record.payload);
    loss_times_clear(&stream->loss_times);
    free(stream);
    group->latest = NULL;
    table->stream_count--;
}

static void clear_group(struct channel_table *table, struct watched_group *group) {
    for (size_t i = 0; i < group->stream_count; i++)
        channel_table_free_stream(table, group, group->streams[i]);
    for (size_t i = 0; i < group->channel_count; i++)
        watched_channel_free(group->channels[i]);
    free((void *)group->streams);
    free((void *)group->channels);
    free(group->joined);
    table->links[group->link].group_count--;
}

void channel_table_tidy(struct channel_table *table) {
    size_t kept = 0;
    FOR_EACH (group, table->groups, table->count) {
        if (group->left_s > 0 && group->stream_count + group->channel_count == 0)
            clear_group(table, group);
        else
            table->groups[kept++] = *group;
    }
    if (kept == table->count)
        return;
    table->count = kept;
    fill_index(table);
}

void channel_table_clear(struct channel_table *table) {
    FOR_EACH (group, table->groups, table->count)
        clear_group(table, group);
    pair_legs_forget(table, true);
    free((void *)table->pairs);
    free((void *)table->legs);
    free(table->links);
    free(table->groups);
    free(table->index);
    fragments_clear(&table->fragments);
    *table = (struct channel_table){table->settings};
}
