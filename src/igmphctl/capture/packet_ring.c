#include "igmphctl/capture/packet_ring.h"

#include "igmphctl/capture/group_filter.h"
#include "lib/base/clock.h"
#include "lib/base/ethernet.h"
#include "lib/igmp/frame.h"
#include "lib/linux/nic_filter.h"
#include "lib/linux/packet.h"
#include "lib/linux/socket.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/utsname.h>

enum {
    HEADER_BYTES = 80, /* Ethernet, IP with all options, and the ports of UDP */
    BLOCK_BYTES = 256 << 10,
    BLOCK_TIMEOUT_MS = 20,
    PREFETCH_BYTES = 12 << 10,
    WHOLE_BYTES = 128 << 10,
};

static int attach(int fd, struct sock_filter *steps, size_t count) {
    const struct sock_fprog program = {(unsigned short)count, steps};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

static int attach_filter(int fd, enum ring_mode mode) {
    struct sock_filter steps[] = {
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PROTOCOL),
        FILTER_JUMP(BPF_JEQ, ETH_P_IP, 0, 15),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT),
        FILTER_JUMP(BPF_JEQ, 0, 2, 0),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_VLAN_TAG),
        FILTER_JUMP(BPF_JSET, ETHERNET_VLAN_MASK, 11, 0), /* for a VLAN above this link */
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PKTTYPE),
        FILTER_JUMP(BPF_JEQ, PACKET_OUTGOING, 0, 3),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 0, 7),
        BPF_STMT(BPF_RET | BPF_K, mode == RING_PAYLOADS ? 0 : UINT16_MAX),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 4, 0),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 16),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 4),
        FILTER_JUMP(BPF_JEQ, GROUP_BASE >> 28, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, mode == RING_MEASURE ? HEADER_BYTES : WHOLE_BYTES),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    return attach(fd, steps, ARRAY_LENGTH(steps));
}

/* The kernel does not take the tag out of a frame that a packet socket sends. */
static int attach_vlan_filter(int fd) {
    struct sock_filter steps[] = {
        FILTER_LOAD_ETHER_TYPE,
        FILTER_JUMP(BPF_JEQ, ETH_P_IP, 0, 11),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PKTTYPE),
        FILTER_JUMP(BPF_JEQ, PACKET_OUTGOING, 0, 3),
        FILTER_LOAD_IP_BYTE(9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 0, 7),
        BPF_STMT(BPF_RET | BPF_K, UINT16_MAX),
        FILTER_LOAD_IP_BYTE(9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 4, 0),
        FILTER_LOAD_IP_BYTE(16),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 4),
        FILTER_JUMP(BPF_JEQ, GROUP_BASE >> 28, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, HEADER_BYTES + ETHERNET_TAG_SIZE),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    return attach(fd, steps, ARRAY_LENGTH(steps));
}

static int attach_group_filter(int fd, const struct group_set *groups, bool others) {
    const struct sock_filter start[] = {
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PROTOCOL),
        FILTER_JUMP(BPF_JEQ, ETH_P_IP, 0, 5),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 9),
        FILTER_JUMP(BPF_JEQ, IP_PROTOCOL_IGMP, 3, 0),
        FILTER_LOAD(BPF_B, SKF_NET_OFF + 16),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 4),
        FILTER_JUMP(BPF_JEQ, GROUP_BASE >> 28, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, 0),
        BPF_STMT(BPF_LDX | BPF_IMM, WHOLE_BYTES),
        FILTER_LOAD(BPF_W, SKF_AD_OFF + SKF_AD_PKTTYPE),
        FILTER_JUMP(BPF_JEQ, PACKET_OUTGOING, 0, 1),
        BPF_STMT(BPF_LDX | BPF_IMM, HEADER_BYTES),
    };
    struct sock_filter steps[ARRAY_LENGTH(start) + GROUP_FILTER_STEPS_MAX];
    memcpy(steps, start, sizeof(start));
    return attach(fd, steps,
                  ARRAY_LENGTH(start) + group_filter_write(steps + ARRAY_LENGTH(start), groups,
                                                           others ? HEADER_BYTES : 0));
}

/* Before 6.2, Linux cannot describe a batch of UDP, and drops it from a socket that asks. */
static bool kernel_describes_batches(void) {
    struct utsname system;
    return uname(&system) == 0 && strverscmp(system.release, "6.2") >= 0;
}

static int map_buffer(struct packet_ring *ring, bool asks_for_batches) {
    ring->knows_batches =
        asks_for_batches && socket_set(ring->fd, SOL_PACKET, PACKET_VNET_HDR, 1) == 0;
    const struct tpacket_req3 layout = {.tp_block_size = BLOCK_BYTES,
                                        .tp_block_nr = (unsigned)ring->blocks,
                                        .tp_frame_size = BLOCK_BYTES,
                                        .tp_frame_nr = (unsigned)ring->blocks,
                                        .tp_retire_blk_tov = BLOCK_TIMEOUT_MS};
    if (socket_set(ring->fd, SOL_PACKET, PACKET_VERSION, TPACKET_V3) < 0 ||
        setsockopt(ring->fd, SOL_PACKET, PACKET_RX_RING, &layout, sizeof(layout)) < 0)
        return -errno;
    void *memory =
        mmap(NULL, ring->blocks * BLOCK_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, 0);
    if (memory == MAP_FAILED)
        return -errno;
    ring->memory = memory;
    return 0;
}

static int close_on_failure(struct packet_ring *ring, int r) {
    if (r < 0)
        ring_close(ring);
    return r;
}

static int prepare(struct packet_ring *ring, size_t blocks, bool asks_for_batches) {
    *ring = (struct packet_ring){socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), .blocks = blocks};
    return close_on_failure(ring, ring->fd < 0 ? -errno : map_buffer(ring, asks_for_batches));
}

int ring_prepare(struct packet_ring *ring, size_t buffer_bytes) {
    return prepare(ring, buffer_bytes / BLOCK_BYTES, kernel_describes_batches());
}

/* Asked for time stamps, the kernel stamps a packet once, for every link that it then passes. */
static int bind_ring(const struct packet_ring *ring) {
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = (int)ring->index};
    if (ring->index == 0 ? socket_set(ring->fd, SOL_SOCKET, SO_TIMESTAMPNS, 1) < 0
                         : ring->mode != RING_PAYLOADS &&
                               nic_filter_accept_all(ring->fd, (int)ring->index, true) < 0)
        return -errno;
    return bind(ring->fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ? -errno : 0;
}

int ring_start(struct packet_ring *ring, const char *interface, enum ring_mode mode) {
    struct ifreq link = {0};
    snprintf(link.ifr_name, sizeof(link.ifr_name), "%s", interface);
    if (ioctl(ring->fd, SIOCGIFFLAGS, &link) < 0)
        return -errno;
    if (!(link.ifr_flags & IFF_UP) && mode != RING_PAYLOADS)
        return -ENETDOWN;
    if (ioctl(ring->fd, SIOCGIFMTU, &link) < 0)
        return -errno;
    ring->mtu = (uint32_t)link.ifr_mtu;
    if (ioctl(ring->fd, SIOCGIFINDEX, &link) < 0 ||
        (mode == RING_VLANS ? attach_vlan_filter(ring->fd) : attach_filter(ring->fd, mode)) < 0)
        return -errno;
    ring->mode = mode;
    ring->index = (unsigned)link.ifr_ifindex;
    return bind_ring(ring);
}

int ring_open(struct packet_ring *ring, const char *interface, size_t buffer_bytes,
              enum ring_mode mode) {
    const int r = ring_prepare(ring, buffer_bytes);
    return r < 0 ? r : close_on_failure(ring, ring_start(ring, interface, mode));
}

int ring_open_everywhere(struct packet_ring *ring, const struct group_set *groups, bool others,
                         size_t buffer_bytes) {
    const int r = ring_prepare(ring, buffer_bytes);
    if (r < 0)
        return r;
    ring->mtu = ETH_DATA_LEN;
    return close_on_failure(
        ring, attach_group_filter(ring->fd, groups, others) < 0 ? -errno : bind_ring(ring));
}

static struct captured_frame describe_frame(const struct tpacket3_hdr *frame) {
    const struct sockaddr_ll *link =
        (const void *)((const uint8_t *)frame + TPACKET_ALIGN((int)sizeof(*frame)));
    const uint32_t status = frame->tp_status;
    struct captured_frame about = {
        link->sll_ifindex,
        link->sll_pkttype == PACKET_OUTGOING    ? OUTGOING
        : link->sll_pkttype == PACKET_OTHERHOST ? TO_OTHER_MAC
                                                : INCOMING,
        status & TP_STATUS_VLAN_VALID ? frame->hv1.tp_vlan_tci & ETHERNET_VLAN_MASK : 0,
        status & TP_STATUS_VLAN_TPID_VALID && frame->hv1.tp_vlan_tpid == ETH_P_8021AD};
    if (frame->tp_net - frame->tp_mac >= ETH_HLEN)
        memcpy(about.mac, (const uint8_t *)frame + frame->tp_mac, sizeof(about.mac));
    return about;
}

static bool read_tagged(struct captured_packet *packet, const struct tpacket3_hdr *frame) {
    const struct captured_frame about = describe_frame(frame);
    struct ethernet_frame ethernet;
    if (about.has_service_tag || !ethernet_read(&ethernet, (const uint8_t *)frame + frame->tp_mac,
                                                frame->tp_snaplen, about.vlan))
        return false;
    packet->tag = ethernet.vlan;
    return ethernet.type == ETH_P_IP && captured_read(packet, ethernet.payload, ethernet.length);
}

static void read_frame(const struct packet_ring *ring, const struct tpacket3_hdr *frame,
                       packet_handler *handler, void *context) {
    const size_t end = (size_t)frame->tp_mac + frame->tp_snaplen;
    const size_t captured = end - MIN(end, frame->tp_net);
    struct captured_packet packet = captured_blank;
    packet.time_s = frame->tp_sec + frame->tp_nsec * 1e-9;
    packet.nanoseconds = frame->tp_nsec;
    packet.skips_checksum = frame->tp_status & (TP_STATUS_CSUMNOTREADY | TP_STATUS_CSUM_VALID);
    if (ring->mode == RING_VLANS
            ? !read_tagged(&packet, frame)
            : !captured_read(&packet, (const uint8_t *)frame + frame->tp_net, captured))
        return;
    if (ring->mode != RING_VLANS)
        captured_check_header(&packet, captured, captured + frame->tp_len - frame->tp_snaplen);
    struct captured_frame about;
    if (ring->index == 0) {
        about = describe_frame(frame);
        packet.frame = &about;
    }
    if (packet.udp && !packet.is_fragment && ring->knows_batches) {
        struct virtio_net_hdr batch;
        memcpy(&batch, (const uint8_t *)frame + frame->tp_mac - sizeof(batch), sizeof(batch));
        packet.segment = batch.gso_size;
        if (packet.segment > 0)
            captured_count_batch(&packet, packet.segment);
    } else if (packet.udp && !packet.is_fragment) {
        /* Unless the contents tell more, there are at least as many datagrams as the MTU needs. */
        packet.may_be_batch = true;
        packet.may_exceed_mtu = ring->has_met_ufo;
        if (!packet.may_exceed_mtu)
            captured_count_batch(&packet, ring->mtu - packet.ip_header - UDP_HEADER_SIZE);
    }
    handler(context, &packet);
}

/* Another core has written the frames, so without prefetching each line would be waited for. */
static void read_block(struct packet_ring *ring, const struct tpacket_block_desc *block,
                       packet_handler *handler, void *context) {
    const uint8_t *at = (const uint8_t *)block + block->hdr.bh1.offset_to_first_pkt;
    const uint8_t *end = (const uint8_t *)block + block->hdr.bh1.blk_len;
    const uint8_t *fetched = at;
    for (uint32_t left = block->hdr.bh1.num_pkts; left > 0; left--) {
        const struct tpacket3_hdr *frame = (const void *)at;
        for (; fetched < end && fetched - at < PREFETCH_BYTES; fetched += UTIL_CACHE_LINE)
            __builtin_prefetch(fetched);
        if (frame->tp_status & TP_STATUS_USER)
            read_frame(ring, frame, handler, context);
        else
            ring->has_met_ufo = true;
        at += frame->tp_next_offset;
    }
}

static double read_blocks(struct packet_ring *ring, packet_handler *handler, void *context) {
    size_t count = 0;
    for (; count < ring->blocks; count++) {
        struct tpacket_block_desc *block = (void *)(ring->memory + ring->next_block * BLOCK_BYTES);
        const uint32_t status = __atomic_load_n(&block->hdr.bh1.block_status, __ATOMIC_ACQUIRE);
        if (!(status & TP_STATUS_USER))
            break;
        if (status & TP_STATUS_LOSING)
            ring_drops(ring);
        read_block(ring, block, handler, context);
        __atomic_store_n(&block->hdr.bh1.block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
        ring->next_block = (ring->next_block + 1) % ring->blocks;
    }
    return (double)count / (double)ring->blocks;
}

/*
 * The kernel cannot describe a datagram with UDP fragmentation offload (UFO), which guests send. A
 * socket that asks for batches gets a slot that is not filled, and so must give way to one that
 * does not ask. The option cannot be taken back while there is a ring.
 */
static void stop_asking_for_batches(struct packet_ring *ring, packet_handler *handler,
                                    void *context) {
    struct packet_ring plain;
    struct sock_filter steps[BPF_MAXINSNS];
    socklen_t count = ARRAY_LENGTH(steps);
    if (getsockopt(ring->fd, SOL_SOCKET, SO_GET_FILTER, steps, &count) < 0 ||
        prepare(&plain, ring->blocks, false) < 0)
        return;
    plain.mode = ring->mode;
    plain.mtu = ring->mtu;
    plain.index = ring->index;
    plain.has_met_ufo = true;
    struct sock_filter refuse_all = BPF_STMT(BPF_RET | BPF_K, 0);
    if (close_on_failure(&plain, attach(plain.fd, &refuse_all, 1) < 0 ? -1 : bind_ring(&plain)) < 0)
        return;
    attach(ring->fd, &refuse_all, 1);
    attach(plain.fd, steps, count);
    poll(NULL, 0, (int)(RING_DELAY_S * 1000));
    read_blocks(ring, handler, context);
    plain.drops = ring_drops(ring);
    plain.drops_s = clock_wall_s();
    ring_close(ring);
    *ring = plain;
}

double ring_read(struct packet_ring *ring, packet_handler *handler, void *context) {
    const double share = read_blocks(ring, handler, context);
    if (ring->has_met_ufo && ring->knows_batches)
        stop_asking_for_batches(ring, handler, context);
    return share;
}

uint64_t ring_drops(struct packet_ring *ring) {
    const uint32_t drops = packet_take_drops(ring->fd);
    if (drops > 0)
        ring->drops_s = clock_wall_s();
    return ring->drops += drops;
}

bool ring_has_failed(const struct packet_ring *ring) {
    int failure = 0;
    getsockopt(ring->fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof(failure)});
    return failure != 0;
}

void ring_close(struct packet_ring *ring) {
    if (ring->memory)
        munmap(ring->memory, ring->blocks * BLOCK_BYTES);
    ring->memory = NULL;
    util_close(&ring->fd);
}
