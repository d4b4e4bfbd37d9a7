/* Finds what is meant as an address, in a URL or in running text, even if it is mistyped. */
#pragma once

#include "lib/base/util.h"

struct span {
    const char *start;
    size_t length;
};

/* The parts of a URL that say which stream it is. Those that it lacks have no length. */
struct url_parts {
    struct span sources, group, port; /* commas stand between the sources */
    bool excludes_sources;
};

/* True if the text starts with digits and at least two dots. */
bool address_scan_is_dotted(const char *text);

/* Returns the next run of digits and dots that starts as a group does, or a NULL span. */
struct span address_scan_group(const char *text, const char *from);

/* True if the text starts like a group that has lost its dots, or has commas in their place. */
bool address_scan_is_mangled(const char *text);

/* Returns the next item of a list. Its length is 0 at the end. */
struct span address_scan_item(const char *text);

/* True if a URL ends among its sources, and `next` is one more of them. */
bool address_scan_continues_sources(struct span url, const char *next);

/* True if the text starts with a scheme, such as udp://. */
bool address_scan_starts_url(const char *text);

/* True if the text starts with a group, right or mistyped, with or without a source or a scheme. */
bool address_scan_starts_group(const char *text);

/* True if the item has a scheme, such as udp://. */
bool address_scan_is_url(struct span item);

/* Finds the stream in a URL. Returns false if it names no IPv4 group, right or mistyped. */
bool address_scan_stream(struct span url, struct url_parts *stream);
