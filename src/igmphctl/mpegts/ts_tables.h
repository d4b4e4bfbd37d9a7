/* Reads the services of a stream from its PAT, PMTs and SDT. */
#pragma once

#include "igmphctl/mpegts/ts_content.h"

/*
 * Reads a whole section with a right CRC, in a buffer of the largest size. If services change, it
 * sets `has_changed_tables` and leaves the PIDs as they are.
 */
void ts_tables_read(struct ts_content *content, uint16_t pid, uint8_t *section);
