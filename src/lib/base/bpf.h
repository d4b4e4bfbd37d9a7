/* Short forms for the steps of a socket filter. */
#pragma once

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <stdint.h>

#define FILTER_LOAD(size, offset) BPF_STMT(BPF_LD | (size) | BPF_ABS, (uint32_t)(offset))
/* `yes` and `no` are the steps to skip. */
#define FILTER_JUMP(test, value, yes, no) BPF_JUMP(BPF_JMP | (test) | BPF_K, value, yes, no)

/* On an Ethernet frame, these load its type and a byte of its IP header, past a VLAN tag. */
#define FILTER_LOAD_ETHER_TYPE                                                                     \
    BPF_STMT(BPF_LDX | BPF_IMM, 0), FILTER_LOAD(BPF_H, 12),                                        \
        FILTER_JUMP(BPF_JEQ, ETH_P_8021Q, 0, 1), BPF_STMT(BPF_LDX | BPF_IMM, 4),                   \
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, 12)
#define FILTER_LOAD_IP_BYTE(offset) BPF_STMT(BPF_LD | BPF_B | BPF_IND, ETH_HLEN + (offset))
