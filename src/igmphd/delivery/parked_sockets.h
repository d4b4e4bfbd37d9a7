/*
 * Keeps sockets alive beyond this process. They are sent into a socket pair in parcels and left
 * unread, and the service manager holds only that pair, since thousands of descriptors would slow
 * it down.
 *
 * A parcel can be taken out only at the front. So a socket that we have closed stays parked until
 * the next rotation, which sends the others round to the back, one parcel at a time. Linux limits a
 * user's descriptors in flight to the limit on open files, and laps keep ours at no more than a
 * quarter above the sockets in use.
 */
#pragma once

#include "lib/base/util.h"

#define PARKED_BATCH 253 /* the most that one message can carry */

/* Parcels are numbered in the order of sending. */
struct parked_sockets {
    int in, out;         /* the caller's; -1 if nothing can be parked */
    uint64_t *parcel_of; /* by descriptor: its newest parcel, or why it is in none */
    size_t capacity;
    size_t in_use, waiting; /* sockets that were added, and those of them to be sent next */
    size_t closed;          /* sockets that were removed, and that no rotation has taken on yet */
    bool rotation_is_urgent;
    uint64_t front, back;   /* the parcels in the pair: from `front`, and before `back` */
    uint64_t rotation_end;  /* those before it go in the present rotation */
    uint64_t inherited_end; /* those before it are an earlier daemon's */
    bool keeps_inherited;
    int closing[PARKED_BATCH];
    size_t closing_count;
    int failure; /* the errno for which some work is left undone, or 0 */
};

/* Is offered each socket of an earlier daemon. Returns true if it takes the descriptor over. */
typedef bool parked_keeper(void *context, int fd);

/* Takes up a socket pair. What is in it is kept until parked_sockets_release_inherited(). */
void parked_sockets_init(struct parked_sockets *parked, int in, int out);

/*
 * Has a socket parked by a later step, unless it is already. `is_double` says that an inherited
 * socket does the same job, and then it waits until those are released.
 */
int parked_sockets_add(struct parked_sockets *parked, int fd, bool is_double);

/* Forgets a socket that is about to be closed. `urgent` if it still has an effect while parked. */
void parked_sockets_remove(struct parked_sockets *parked, int fd, bool urgent);

/* Lets the next steps close the sockets of an earlier daemon. */
void parked_sockets_release_inherited(struct parked_sockets *parked);

/* Moves one parcel or closes one socket. Returns false if nothing more can be done for now. */
bool parked_sockets_step(struct parked_sockets *parked, parked_keeper *keeper, void *context);

/* Closes what has been taken out already, and frees the contents. What is parked stays. */
void parked_sockets_clear(struct parked_sockets *parked);
