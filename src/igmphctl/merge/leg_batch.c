#include "igmphctl/merge/leg_batch.h"

void leg_batch_flush(struct leg_batch *batch, struct leg_merge *merge, size_t leg,
                     const void *sender) {
    const struct numbering all = {batch->id,    batch->unit,      batch->end - batch->count,
                                  batch->count, batch->timestamp, .session_s = batch->session_s};
    if (batch->count > 0)
        leg_merge_count(
            merge, &(struct leg_datagram){&all, leg, sender, batch->last_s, .is_no_sample = true});
    batch->count = 0;
}

/* Only RTP has the rates for which this pays, and it brings one number in each datagram. */
void leg_batch_count_alone(struct leg_batch *batch, struct leg_merge *merge,
                           struct leg_datagram datagram) {
    const struct numbering *numbering = datagram.numbering;
    const bool divides = numbering->number % BATCH_NUMBERS == 0;
    leg_batch_flush(batch, merge, datagram.leg, datagram.sender);
    const bool is_fast = numbering->unit == NUMBERS_OF_RTP && (divides || batch->is_fast) &&
                         datagram.time_s < batch->divided_s + BATCH_MAX_S;
    *batch = (struct leg_batch){numbering->number + 1,
                                .session_s = numbering->session_s,
                                .divided_s = divides ? datagram.time_s : batch->divided_s,
                                numbering->id,
                                .unit = numbering->unit,
                                is_fast};
    datagram.is_no_sample = is_fast && !divides;
    leg_merge_count(merge, &datagram);
}
