/* The frames that emulated hosts have made, and that the link has yet to take. */
#pragma once

#include "lib/base/ethernet.h"

#define SEND_QUEUE_FRAMES 256U

enum frame_kind {
    FRAME_REPORT, /* in version 3, whatever it says */
    FRAME_LEAVE,
    FRAME_ARP_REPLY,
    FRAME_KIND_COUNT,
};

struct queued_frame {
    uint8_t *bytes;
    size_t length;
    enum frame_kind kind;
};

struct send_queue {
    uint8_t *bytes;
    struct queued_frame frames[SEND_QUEUE_FRAMES];
    size_t next, end; /* the frames that wait */
    uint64_t sent[FRAME_KIND_COUNT];
};

/* Sets up a zeroed queue. */
int send_queue_init(struct send_queue *queue);

/* Returns how many more frames it can take. */
static inline size_t send_queue_room(const struct send_queue *queue) {
    return SEND_QUEUE_FRAMES - queue->end;
}

/* Adds a frame that is no larger than a report can be, if there is room. */
void send_queue_add(struct send_queue *queue, const struct ethernet_frame *frame,
                    enum frame_kind kind);

/* Removes the first `count` frames, which have left or are given up. */
void send_queue_remove(struct send_queue *queue, size_t count, bool were_sent);

/* Frees the contents. */
void send_queue_clear(struct send_queue *queue);
