/* Finds the IP packet in a frame of a capture file. */
#pragma once

#include "igmphctl/capture/captured_packet.h"

/* True for a link type of libpcap that can be read. */
bool link_layer_is_known(int type);

/* Reads a frame into a zeroed `packet`. Returns false unless it has IPv4 for a group. */
bool link_layer_read(struct captured_packet *packet, int type, const uint8_t *frame,
                     size_t captured);
