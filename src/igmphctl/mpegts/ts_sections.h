/* Puts the sections of tables together from packets, and checks them (H.222.0 section 2.4.4). */
#pragma once

#include "igmphctl/mpegts/ts_content.h"

/* Reads the payload of a packet, which is not empty, on a PID that has sections. */
void ts_sections_read(struct ts_content *content, struct ts_pid *pid, const uint8_t *packet,
                      const uint8_t *payload, uint8_t size);
