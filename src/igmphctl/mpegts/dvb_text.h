/* The names in the tables of DVB (EN 300 468 annex A). */
#pragma once

#include "lib/base/util.h"

/*
 * Returns a name in UTF-8, for the caller to free. It is NULL if the name is empty or cannot be
 * read for certain. `network` is the original_network_id, by which the names of ISDB are known.
 */
char *dvb_text_decode(const uint8_t *bytes, uint8_t size, uint16_t network);
