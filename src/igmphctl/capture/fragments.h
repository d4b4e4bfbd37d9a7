/* Puts fragments together, since a program gets a datagram only if all of them come. */
#pragma once

#include "igmphctl/capture/captured_packet.h"

#define FRAGMENTS_WAITING_MAX 256U /* datagrams; the oldest makes way */

/*
 * Hears of a datagram that will not become whole. It has the time and the frame of the first
 * fragment that came, and the ports only if that with the UDP header was among them.
 */
typedef void incomplete_handler(void *context, const struct captured_packet *datagram);

/* Zeroed, it is empty. */
struct fragments {
    incomplete_handler *on_incomplete; /* or NULL */
    void *context;
    struct partial_datagram *waiting; /* the newest last */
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
                                   const struct captured_packet *fragment,
                                   struct captured_packet *whole);

/* Gives up on the datagrams that wait, and frees the contents. */
void fragments_clear(struct fragments *fragments);
