#include "igmphctl/capture/fragments.h"

#define SIZE_LIMIT 65536U
#define UNIT 8U                      /* fragments start at multiples of this */
#define MAP_SIZE (SIZE_LIMIT / UNIT) /* a buffer starts with a byte for each unit that has come */
#define TIMEOUT_S 2.0                /* ids come round again */
#define YOUNG_S 0.01

struct partial_datagram {
    uint32_t source, group;
    uint16_t id, tag;
    bool is_malformed; /* one of its fragments is */
    size_t link;
    double first_s;
    size_t units, bytes;
    size_t size;     /* 0 until the last fragment has come */
    size_t reach;    /* the end of the furthest fragment */
    size_t captured; /* up to where no fragment was cut short */
    uint8_t *buffer;
    struct captured_frame frame;
};

static void remove_partial(struct fragments *fragments, struct partial_datagram *partial) {
    free(fragments->spare);
    fragments->spare = partial->buffer;
    ARRAY_REMOVE(fragments->waiting, fragments->count, (size_t)(partial - fragments->waiting));
}

static struct captured_packet describe(const struct partial_datagram *partial, double time_s,
                                       size_t size) {
    struct captured_packet datagram = {time_s,
                                       partial->source,
                                       partial->group,
                                       1,
                                       partial->bytes,
                                       .udp = partial->buffer + MAP_SIZE,
                                       .size = size,
                                       .captured = MIN(partial->captured, size),
                                       .tag = partial->tag,
                                       .is_malformed = partial->is_malformed};
    datagram.port = datagram.captured >= 4 ? wire_get16(datagram.udp + 2) : 0;
    return datagram;
}

static void give_up_oldest(struct fragments *fragments) {
    struct partial_datagram *partial = fragments->waiting;
    struct captured_packet datagram =
        describe(partial, partial->first_s, partial->buffer[0] ? MIN(partial->reach, UNIT) : 0);
    datagram.frame = &partial->frame;
    if (fragments->on_incomplete)
        fragments->on_incomplete(fragments->context, &datagram);
    remove_partial(fragments, partial);
}

static struct partial_datagram *find(struct fragments *fragments, size_t link,
                                     const struct captured_packet *fragment) {
    while (fragments->count > 0 && fragments->waiting[0].first_s + TIMEOUT_S < fragment->time_s)
        give_up_oldest(fragments);
    for (size_t i = fragments->count; i-- > 0;) {
        struct partial_datagram *partial = &fragments->waiting[i];
        if (partial->id == fragment->id && partial->source == fragment->source &&
            partial->group == fragment->group && partial->tag == fragment->tag &&
            partial->link == link)
            return partial;
    }
    return NULL;
}

static struct partial_datagram *start(struct fragments *fragments, size_t link,
                                      const struct captured_packet *fragment) {
    if (!fragments->waiting)
        fragments->waiting = calloc(FRAGMENTS_WAITING_MAX, sizeof(*fragments->waiting));
    if (!fragments->spare)
        fragments->spare = malloc(MAP_SIZE + SIZE_LIMIT);
    if (!fragments->waiting || !fragments->spare)
        return NULL;
    struct partial_datagram *partial = &fragments->waiting[fragments->count++];
    *partial = (struct partial_datagram){fragment->source,
                                         fragment->group,
                                         fragment->id,
                                         fragment->tag,
                                         false,
                                         link,
                                         fragment->time_s,
                                         .captured = SIZE_LIMIT,
                                         .buffer = memset(fragments->spare, 0, MAP_SIZE)};
    fragments->spare = NULL;
    if (fragment->frame)
        partial->frame = *fragment->frame;
    return partial;
}

static size_t units_of(size_t bytes) {
    return (bytes + UNIT - 1) / UNIT;
}

static void fill(struct partial_datagram *partial, const struct captured_packet *fragment) {
    const size_t end = fragment->offset + fragment->size;
    for (size_t unit = fragment->offset / UNIT; unit < units_of(end); unit++) {
        partial->units += !partial->buffer[unit];
        partial->buffer[unit] = true;
    }
    memcpy(partial->buffer + MAP_SIZE + fragment->offset, fragment->udp, fragment->captured);
    if (fragment->captured < fragment->size)
        partial->captured = MIN(partial->captured, fragment->offset + fragment->captured);
    if (fragment->is_last_fragment)
        partial->size = partial->size ? MIN(partial->size, end) : end;
    partial->reach = MAX(partial->reach, end);
    partial->bytes += fragment->bytes;
    partial->is_malformed |= fragment->is_malformed;
}

enum fragment_result fragments_add(struct fragments *fragments, size_t link,
                                   const struct captured_packet *fragment,
                                   struct captured_packet *whole) {
    if (fragment->offset + fragment->size >= SIZE_LIMIT ||
        (!fragment->is_last_fragment && fragment->size % UNIT != 0))
        return FRAGMENT_WAITS;
    struct partial_datagram *partial = find(fragments, link, fragment);
    bool displaces = false;
    if (!partial && fragments->count == FRAGMENTS_WAITING_MAX) {
        displaces = fragments->waiting[0].first_s + YOUNG_S > fragment->time_s;
        give_up_oldest(fragments);
    }
    if (!partial && !(partial = start(fragments, link, fragment)))
        return FRAGMENT_DISPLACES;
    fill(partial, fragment);
    if (partial->size == 0 || partial->reach != partial->size ||
        partial->units != units_of(partial->size))
        return displaces ? FRAGMENT_DISPLACES : FRAGMENT_WAITS;
    *whole = describe(partial, fragment->time_s, partial->size);
    whole->frame = fragment->frame;
    whole->is_from_file = fragment->is_from_file;
    remove_partial(fragments, partial);
    return FRAGMENT_COMPLETES;
}

void fragments_clear(struct fragments *fragments) {
    while (fragments->count > 0)
        give_up_oldest(fragments);
    free(fragments->waiting);
    free(fragments->spare);
    *fragments = (struct fragments){0};
}
