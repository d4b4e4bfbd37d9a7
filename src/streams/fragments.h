/* Puts fragments together, since a program gets a datagram only if all of them come. */
#pragma once

#include "streams/tapped.h"

#define FRAGMENTS_WAITING_MAX 256U /* datagrams; the oldest makes way */

/* Zeroed, it is empty. */
struct fragments {
    struct partial *waiting; /* the newest last */
    size_t count;
    uint8_t *spare; /* a buffer, which has the last whole datagram */
};

enum fragment_result {
    FRAGMENT_WAITS,
    FRAGMENT_DISPLACES, /* it waits in place of a datagram that might still have become whole */
    FRAGMENT_COMPLETES,
};

/* Takes a fragment of UDP. If it completes a datagram, `whole` is that until the next call. */
enum fragment_result fragments_add(struct fragments *fragments, size_t link,
                                   const struct tapped *fragment, struct tapped *whole);

/* Frees the contents. */
void fragments_clear(struct fragments *fragments);
