/*
 * A channel is what a user asks for: a group, perhaps with a source, a port and a name. A stream is
 * what arrives: one source, group and port on an interface. Memberships know only the group and
 * the source, so many channels may share one.
 */
#pragma once

#include "lib/groups/group_set.h"
#include "lib/groups/rtp_clock.h"

#define PORT_ANY 0U
#define NAME_TEXT_MAX 200U /* bytes of a name; a longer one is cut */
#define NAME_TEXT_SIZE (NAME_TEXT_MAX + 1)

struct channel {
    uint32_t group, source; /* or SOURCE_ANY */
    uint16_t port;          /* or PORT_ANY */
    bool is_for_program; /* the port was typed; one from a file only says which stream is meant */
    struct rtp_clock clock;
    const char *name; /* or NULL; it belongs to the list that gave it */
};

/* Two channels that carry the same datagrams on two networks are the legs of a pair. */
enum leg {
    LEG_NONE,
    LEG_A,
    LEG_B,
};

#define PAIR_LEGS 2U

/* Returns "a", "b", or NULL for LEG_NONE. */
static inline const char *leg_name(enum leg leg) {
    return leg == LEG_A ? "a" : leg == LEG_B ? "b" : NULL;
}

/* Returns what stands before the address of a leg in a table, under its pair. */
static inline const char *leg_indent(enum leg leg) {
    return leg == LEG_A ? "  a " : leg == LEG_B ? "  b " : "";
}

/* Zeroed, it is empty. */
struct channels {
    struct channel *all;
    size_t count, capacity;
};

/* True if a stream of the channel's group, with this source and port, is the channel's. */
static inline bool channel_matches(const struct channel *channel, uint32_t source, uint16_t port) {
    return (channel->source == SOURCE_ANY || channel->source == source) &&
           (channel->port == PORT_ANY || channel->port == port);
}

/* Returns whichever of two names its file has first. Either may be NULL. */
static inline const char *channel_first_name(const char *a, const char *b) {
    return !a || (b && (uintptr_t)b < (uintptr_t)a) ? b : a;
}

/* Orders names by their text. Either may be NULL, which comes last. */
static inline int channel_compare_names(const char *a, const char *b) {
    return a && b ? strcmp(a, b) : COMPARE(!a, !b);
}

/* Orders by group, source and port, and then names as their file has them. For qsort(). */
int channel_compare(const void *a, const void *b);

/* True if `later`, which sorts after `channel`, adds nothing to it but a purpose or a clock. */
bool channel_repeats(const struct channel *channel, const struct channel *later);

/* Appends a channel. */
int channels_add(struct channels *channels, struct channel channel);

/* Sorts them, and removes repeats. One stream may still have several names. */
void channels_normalise(struct channels *channels);

/* Frees the contents. */
void channels_clear(struct channels *channels);
