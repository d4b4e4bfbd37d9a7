#include "igmphctl/switchtest/emulate/send_queue.h"

#include "lib/igmp/records.h"

int send_queue_init(struct send_queue *queue) {
    queue->bytes = malloc(SEND_QUEUE_FRAMES * (ETHERNET_HEADER_MAX + IP_HEADER_MAX + IGMP_SIZE +
                                               outbox_room(SIZE_MAX)));
    return queue->bytes ? 0 : -ENOMEM;
}

void send_queue_add(struct send_queue *queue, const struct ethernet_frame *frame,
                    enum frame_kind kind) {
    if (send_queue_room(queue) == 0)
        return;
    struct queued_frame *added = &queue->frames[queue->end++];
    uint8_t *bytes = added == queue->frames ? queue->bytes : added[-1].bytes + added[-1].length;
    *added = (struct queued_frame){bytes, ethernet_write(bytes, frame), kind};
}

void send_queue_remove(struct send_queue *queue, size_t count, bool were_sent) {
    for (; count > 0; count--)
        queue->sent[queue->frames[queue->next++].kind] += were_sent;
    if (queue->next == queue->end)
        queue->next = queue->end = 0;
}

void send_queue_clear(struct send_queue *queue) {
    free(queue->bytes);
    queue->bytes = NULL;
}
