/* Finds what is meant as an address, in a URL or in running text, even if it is mistyped. */
#pragma once

#include "base/util.h"

struct span {
    const char *start;
    size_t length;
};

/* The parts of a URL that say which stream it is. Those that it lacks have no length. */
struct url_parts {
    struct span source, group, port;
};

/* True if the text starts with digits and at least two dots. */
bool address_scan_is_dotted(const char *text);

/* Returns the next run of digits and dots that starts as a group does, or a NULL span. */
struct span address_scan_group(const char *text, const char *from);

/* True if the item has a scheme, such as udp://. */
bool address_scan_is_url(struct span item);

/* Finds the stream in a URL. Returns false if it names no IPv4 group, right or mistyped. */
bool address_scan_stream(struct span url, struct url_parts *stream);
