#include "lib/igmp/pairs.h"

struct listing {
    uint32_t *sources;
    size_t count, max;
};

static enum table_step list_source(struct table_entry *pair, void *context) {
    struct listing *listing = context;
    listing->sources[listing->count++] = pair->key;
    return listing->count < listing->max ? TABLE_NEXT : TABLE_STOP;
}

static size_t list_held(struct host *host, uint32_t group, struct listing listing) {
    pairs_visit(host, group, PAIR_HELD, PAIR_HELD_MAX, list_source, &listing);
    return listing.count;
}

size_t pairs_held(struct host *host, uint32_t group, uint32_t sources[MEMBER_SOURCES_ROOM]) {
    return list_held(host, group, (struct listing){sources, 0, MEMBER_SOURCES_ROOM});
}

bool pairs_any_held(struct host *host, uint32_t group) {
    return list_held(host, group, (struct listing){&(uint32_t){0}, 0, 1}) > 0;
}
