#include "lib/igmp/pairs.h"

struct source_list {
    uint32_t *sources;
    size_t count, max;
};

static enum table_step list_source(struct table_entry *pair, void *context) {
    struct source_list *list = context;
    list->sources[list->count++] = pair->key;
    return list->count < list->max ? TABLE_NEXT : TABLE_STOP;
}

static size_t list_held(struct host *host, uint32_t group, struct source_list list) {
    pairs_visit(host, group, PAIR_HELD, PAIR_HELD_MAX, list_source, &list);
    return list.count;
}

size_t pairs_held(struct host *host, uint32_t group, uint32_t sources[MEMBER_SOURCES_ROOM]) {
    return list_held(host, group, (struct source_list){sources, 0, MEMBER_SOURCES_ROOM});
}

bool pairs_any_held(struct host *host, uint32_t group) {
    return list_held(host, group, (struct source_list){&(uint32_t){0}, 0, 1}) > 0;
}
