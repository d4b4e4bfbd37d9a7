#include "igmphctl/capture/group_filter.h"

unsigned short group_filter_write(struct sock_filter *steps, const struct group_set *groups,
                                  uint32_t other_bytes) {
    const size_t count = MIN(groups->count, GROUP_FILTER_RANGES);
    unsigned short used = 0;
    steps[used++] = (struct sock_filter)FILTER_LOAD(BPF_W, SKF_NET_OFF + 16);
    for (size_t i = 0; i < count; i++) {
        const uint32_t last = groups->ranges[i + 1 < count ? i : groups->count - 1].last;
        steps[used++] = (struct sock_filter)FILTER_JUMP(BPF_JGE, groups->ranges[i].first, 0, 3);
        steps[used++] = (struct sock_filter)FILTER_JUMP(BPF_JGT, last, 2, 0);
        steps[used++] = (struct sock_filter)BPF_STMT(BPF_MISC | BPF_TXA, 0);
        steps[used++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_A, 0);
    }
    steps[used++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, other_bytes);
    return used;
}
