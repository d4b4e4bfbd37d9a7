#include "igmphctl/switchtest/neighbours/neighbour_table.h"

#include "lib/base/wire.h"
#include "lib/igmp/records.h"
#include "lib/igmp/rules.h"

#include <linux/if_ether.h>
#include <search.h>

#define REPEAT_MS 200 /* queries closer together than this are copies */

static int compare(const void *a, const void *b) {
    const struct neighbour *x = a;
    const struct neighbour *y = b;
    return x->link != y->link         ? COMPARE(x->link, y->link)
           : x->vlan != y->vlan       ? COMPARE(x->vlan, y->vlan)
           : x->address != y->address ? COMPARE(x->address, y->address)
                                      : COMPARE(x->mac, y->mac);
}

static struct neighbour *find_or_add(struct neighbours *neighbours, const struct neighbour *key) {
    struct neighbour *const *found = tfind(key, &neighbours->tree, compare);
    if (found)
        return *found;
    struct neighbour *added = neighbours->count < NEIGHBOURS_MAX ? malloc(sizeof(*added)) : NULL;
    if (added)
        *added = *key;
    if (added && tsearch(added, &neighbours->tree, compare)) {
        neighbours->count++;
        return added;
    }
    free(added);
    neighbours->unrecorded++;
    return NULL;
}

static void hear_query(struct neighbours *neighbours, struct neighbour *querier,
                       const struct message *query, uint64_t now_ms) {
    neighbours->queriers += querier->query_version == 0;
    querier->query_version = query->version;
    if (rules_queried_group(query) != 0) {
        querier->group_queries++;
        return;
    }
    if (querier->general_queries++ > 0 && now_ms - querier->asked_ms >= REPEAT_MS)
        querier->interval_ms = now_ms - querier->asked_ms;
    querier->asked_ms = now_ms;
    querier->max_response_ms = query->max_response_ms;
    neighbours->heard_general_query = true;
}

static enum table_step remove_entry(UNUSED struct table_entry *entry, UNUSED void *context) {
    return TABLE_REMOVE;
}

static void remove_sources(struct table *groups, uint32_t group, uint32_t first, uint32_t last) {
    table_visit_span(groups, TABLE_KEY(group, first), TABLE_KEY(group, last), 0, TABLE_NEVER,
                     remove_entry, NULL);
}

static enum table_step note_found(UNUSED struct table_entry *entry, void *found) {
    *(bool *)found = true;
    return TABLE_STOP;
}

static bool has_sources(struct table *groups, uint32_t group) {
    bool found = false;
    table_visit_span(groups, TABLE_KEY(group, SOURCE_ANY + 1), TABLE_KEY(group, UINT32_MAX), 0,
                     TABLE_NEVER, note_found, &found);
    return found;
}

/*
 * IS_IN only adds to what is wanted, since it also answers a query about some sources, and a long
 * list comes in parts. Returns false if memory is short.
 */
static bool apply_record(struct table *groups, const struct group_record *record) {
    const uint64_t key = TABLE_KEY(record->group, SOURCE_ANY);
    struct table_entry entry;
    if (records_excludes(record) || record->kind == CHANGE_TO_INCLUDE)
        remove_sources(groups, record->group, SOURCE_ANY, UINT32_MAX);
    if (table_insert_key(groups, key) < 0 || !table_find(groups, key, &entry))
        return false;
    const bool excludes = *(bool *)entry.value |= records_excludes(record);
    const bool adds = records_excludes(record) || excludes == (record->kind == BLOCK_OLD_SOURCES);
    bool has_room = true;
    for (size_t i = 0; i < record->source_count; i++) {
        const uint32_t source = wire_get32(record->sources + 4 * i);
        if (adds)
            has_room &= table_insert_key(groups, TABLE_KEY(record->group, source)) == 0;
        else if (source != SOURCE_ANY)
            remove_sources(groups, record->group, source, source);
    }
    if (!excludes && !has_sources(groups, record->group))
        remove_sources(groups, record->group, SOURCE_ANY, SOURCE_ANY);
    return has_room;
}

static void hear_report(struct neighbours *neighbours, struct neighbour *host, const uint8_t *igmp,
                        size_t length) {
    neighbours->hosts += host->report_version == 0;
    host->report_version = frame_report_version(igmp[0]);
    neighbours->heard_older_host |= host->report_version < 3;
    struct record_reader reader = records_of(igmp, length);
    for (struct group_record record; records_next(&reader, &record);) {
        if (!address_is_multicast(record.group) || record.kind < MODE_IS_INCLUDE ||
            record.kind > BLOCK_OLD_SOURCES)
            continue;
        const size_t before = host->groups.count;
        const bool fits = neighbours->entries + 1 + record.source_count <= NEIGHBOURS_ENTRIES_MAX ||
                          (record.kind == CHANGE_TO_INCLUDE && record.source_count == 0);
        neighbours->unrecorded += !fits || !apply_record(&host->groups, &record);
        neighbours->entries += host->groups.count - before;
    }
}

void neighbours_hear(struct neighbours *neighbours, int link, const struct ethernet_frame *frame,
                     uint64_t now_ms) {
    struct message message;
    enum verdict fault;
    if (frame->type != ETH_P_IP || !frame_parse(frame->payload, frame->length, &message, &fault) ||
        (message.type == IGMP_V3_REPORT && !message.summed_whole))
        return;
    const uint8_t *igmp = frame->payload + message.header_length;
    /* A report that goes out is no neighbour's, but a querier on this host is still the link's. */
    if (message.type != IGMP_QUERY &&
        (frame->outgoing || records_of(igmp, message.length).left == 0))
        return;
    struct neighbour *neighbour =
        find_or_add(neighbours, &(struct neighbour){link, frame->vlan, message.source,
                                                    frame->source, .groups.wide = true});
    if (neighbour && message.type == IGMP_QUERY)
        hear_query(neighbours, neighbour, &message, now_ms);
    else if (neighbour)
        hear_report(neighbours, neighbour, igmp, message.length);
}

struct neighbour_walk {
    neighbour_visitor *visitor;
    void *context;
};

static void visit_node(const void *node, VISIT when, void *context) {
    const struct neighbour_walk *walk = context;
    if (when == postorder || when == leaf)
        walk->visitor(*(struct neighbour *const *)node, walk->context);
}

void neighbours_visit(const struct neighbours *neighbours, neighbour_visitor *visitor,
                      void *context) {
    twalk_r(neighbours->tree, visit_node, &(struct neighbour_walk){visitor, context});
}

struct group_walk {
    neighbour_group_visitor *visitor;
    void *context;
    struct neighbour_group group;
};

static enum table_step list_entry(struct table_entry *entry, void *context) {
    struct group_walk *walk = context;
    if (entry->key == SOURCE_ANY)
        walk->group = (struct neighbour_group){entry->high, *(const bool *)entry->value};
    walk->visitor(walk->group, entry->key, walk->context);
    return TABLE_NEXT;
}

void neighbour_visit_groups(struct neighbour *neighbour, neighbour_group_visitor *visitor,
                            void *context) {
    table_visit_span(&neighbour->groups, 0, UINT64_MAX, 0, TABLE_NEVER, list_entry,
                     &(struct group_walk){visitor, context});
}

static void free_neighbour(void *neighbour) {
    table_clear(&((struct neighbour *)neighbour)->groups);
    free(neighbour);
}

void neighbours_clear(struct neighbours *neighbours) {
    tdestroy(neighbours->tree, free_neighbour);
    *neighbours = (struct neighbours){0};
}
