#include "capture/tap.h"

#include "base/bpf.h"
#include "base/clock.h"
#include "igmp/frame.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/utsname.h>

enum {
    HEADER_BYTES = 80, /* Ethernet, IP with all options, and the ports of UDP */
    BLOCK_BYTES = 256 << 10,
    BLOCK_TIMEOUT_MS = 20,
    PREFETCH_BYTES = 4096,
    WHOLE_BYTES = 128 << 10,
};

static int attach_filter(int fd, enum tap_mode mode) {
    struct sock_filter steps[] = {
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PROTOCOL),
        FILTER_JUMP(BPF_JEQ, ETH_P_IP, 0, 15),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT),
        FILTER_JUMP(BPF_JEQ, 0, 2, 0),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_VLAN_TAG),
        FILTER_JUMP(BPF_JSET, 0xfff, 11, 0), /* for a VLAN above this link */
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PKTTYPE),
        FILTER_JUMP(BPF_JEQ, PACKET_OUTGOING, 0, 3),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 0, 7),
        BPF_STMT(BPF_RET | BPF_K, mode == TAP_MEASURE ? UINT16_MAX : 0),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 4, 0),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 16),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 4),
        FILTER_JUMP(BPF_JEQ, GROUP_BASE >> 28, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, mode == TAP_PAYLOADS ? WHOLE_BYTES : HEADER_BYTES),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sock_fprog program = {ARRAY_LENGTH(steps), steps};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

/* Before 6.2, Linux cannot describe a batch of UDP, and drops it from a socket that asks. */
static bool kernel_describes_batches(void) {
    struct utsname system;
    return uname(&system) == 0 && strverscmp(system.release, "6.2") >= 0;
}

static int set_option(int fd, int name, int value) {
    return setsockopt(fd, SOL_PACKET, name, &value, sizeof(value));
}

static int start(struct tap *tap, const char *interface, enum tap_mode mode) {
    struct ifreq link = {0};
    snprintf(link.ifr_name, sizeof(link.ifr_name), "%s", interface);
    if (ioctl(tap->fd, SIOCGIFFLAGS, &link) < 0)
        return -errno;
    if (!(link.ifr_flags & IFF_UP) && mode != TAP_PAYLOADS)
        return -ENETDOWN;
    if (ioctl(tap->fd, SIOCGIFMTU, &link) < 0)
        return -errno;
    tap->mtu = (uint32_t)link.ifr_mtu;
    tap->knows_batches = kernel_describes_batches() && set_option(tap->fd, PACKET_VNET_HDR, 1) == 0;
    const struct tpacket_req3 ring = {.tp_block_size = BLOCK_BYTES,
                                      .tp_block_nr = (unsigned)tap->blocks,
                                      .tp_frame_size = BLOCK_BYTES,
                                      .tp_frame_nr = (unsigned)tap->blocks,
                                      .tp_retire_blk_tov = BLOCK_TIMEOUT_MS};
    if (ioctl(tap->fd, SIOCGIFINDEX, &link) < 0 || attach_filter(tap->fd, mode) < 0 ||
        set_option(tap->fd, PACKET_VERSION, TPACKET_V3) < 0 ||
        setsockopt(tap->fd, SOL_PACKET, PACKET_RX_RING, &ring, sizeof(ring)) < 0)
        return -errno;
    void *memory =
        mmap(NULL, tap->blocks * BLOCK_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, tap->fd, 0);
    if (memory == MAP_FAILED)
        return -errno;
    tap->ring = memory;
    tap->index = (unsigned)link.ifr_ifindex;
    const struct packet_mreq all = {.mr_ifindex = link.ifr_ifindex, .mr_type = PACKET_MR_ALLMULTI};
    if (mode == TAP_MEASURE &&
        setsockopt(tap->fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &all, sizeof(all)) < 0)
        return -errno;
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = link.ifr_ifindex};
    return bind(tap->fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ? -errno : 0;
}

int tap_open(struct tap *tap, const char *interface, size_t buffer_bytes, enum tap_mode mode) {
    *tap = (struct tap){.blocks = buffer_bytes / BLOCK_BYTES};
    tap->fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    const int r = tap->fd < 0 ? -errno : start(tap, interface, mode);
    if (r < 0)
        tap_close(tap);
    return r;
}

static void read_frame(const struct tap *tap, const struct tpacket3_hdr *frame,
                       tap_handler *handler, void *context) {
    const size_t end = (size_t)frame->tp_mac + frame->tp_snaplen;
    struct tapped tapped = {frame->tp_sec + frame->tp_nsec * 1e-9};
    if (!tapped_read(&tapped, (const uint8_t *)frame + frame->tp_net,
                     end - MIN(end, frame->tp_net)))
        return;
    if (tapped.udp && !tapped.is_fragment && tap->knows_batches) {
        struct virtio_net_hdr batch;
        memcpy(&batch, (const uint8_t *)frame + frame->tp_mac - sizeof(batch), sizeof(batch));
        tapped.segment = batch.gso_size;
        if (tapped.segment > 0)
            tapped_count_batch(&tapped, tapped.segment);
    } else if (tapped.udp && !tapped.is_fragment) {
        /* Unless the contents tell more, there are at least as many datagrams as the MTU needs. */
        tapped.may_be_batch = true;
        tapped_count_batch(&tapped, tap->mtu - tapped.ip_header - UDP_HEADER_SIZE);
    }
    handler(context, &tapped);
}

/* Another core has written the frames, so without prefetching each line would be waited for. */
static void read_block(const struct tap *tap, const struct tpacket_block_desc *block,
                       tap_handler *handler, void *context) {
    const uint8_t *at = (const uint8_t *)block + block->hdr.bh1.offset_to_first_pkt;
    const uint8_t *end = (const uint8_t *)block + block->hdr.bh1.blk_len;
    const uint8_t *fetched = at;
    for (uint32_t left = block->hdr.bh1.num_pkts; left > 0; left--) {
        const struct tpacket3_hdr *frame = (const void *)at;
        for (; fetched < end && fetched - at < PREFETCH_BYTES; fetched += UTIL_CACHE_LINE)
            __builtin_prefetch(fetched);
        read_frame(tap, frame, handler, context);
        at += frame->tp_next_offset;
    }
}

double tap_read(struct tap *tap, tap_handler *handler, void *context) {
    size_t count = 0;
    for (; count < tap->blocks; count++) {
        struct tpacket_block_desc *block = (void *)(tap->ring + tap->next_block * BLOCK_BYTES);
        const uint32_t status = __atomic_load_n(&block->hdr.bh1.block_status, __ATOMIC_ACQUIRE);
        if (!(status & TP_STATUS_USER))
            break;
        if (status & TP_STATUS_LOSING)
            tap_drops(tap);
        read_block(tap, block, handler, context);
        __atomic_store_n(&block->hdr.bh1.block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
        tap->next_block = (tap->next_block + 1) % tap->blocks;
    }
    return (double)count / (double)tap->blocks;
}

uint64_t tap_drops(struct tap *tap) {
    struct tpacket_stats_v3 statistics = {0};
    socklen_t length = sizeof(statistics);
    getsockopt(tap->fd, SOL_PACKET, PACKET_STATISTICS, &statistics, &length);
    if (statistics.tp_drops > 0)
        tap->blind_s = clock_wall_s();
    return tap->drops += statistics.tp_drops;
}

bool tap_has_failed(const struct tap *tap) {
    int failure = 0;
    getsockopt(tap->fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof(failure)});
    return failure != 0;
}

bool tap_is_orphaned(const struct tap *tap) {
    struct sockaddr_ll bound = {0};
    getsockname(tap->fd, (struct sockaddr *)&bound, &(socklen_t){sizeof(bound)});
    return bound.sll_ifindex < 0;
}

void tap_close(struct tap *tap) {
    if (tap->ring)
        munmap(tap->ring, tap->blocks * BLOCK_BYTES);
    tap->ring = NULL;
    util_close(&tap->fd);
}
