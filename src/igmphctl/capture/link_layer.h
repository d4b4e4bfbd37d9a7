/* Finds the IP packet in a frame of a capture file. */
#pragma once

#include "igmphctl/capture/captured_packet.h"
#include "igmphctl/capture/link_label.h"

/* A frame as a file has it. */
struct file_frame {
    double stamp_s;
    int type; /* of its link layer, as libpcap numbers them */
    const uint8_t *bytes;
    size_t captured, wire_bytes;
    struct link_label link;
};

enum frame_contents {
    FRAME_STREAM, /* IPv4 to a group, and not IGMP */
    FRAME_UNICAST,
    FRAME_IPV6,
    FRAME_UNREADABLE, /* for its link layer */
    FRAME_OTHER,
    FRAME_CONTENTS_COUNT,
};

/* True for a link type of libpcap that can be read. */
bool link_layer_is_known(int type);

/* Reads a frame into `packet`, and adds its tags to the frame's link. */
enum frame_contents link_layer_read(struct captured_packet *packet, struct file_frame *frame);
