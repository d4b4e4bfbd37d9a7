#include "lists/group_text.h"

#include "igmp/member.h"
#include "lists/address_scan.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static int parse_multicast(const char *text, size_t length, uint32_t *address,
                           struct error *error) {
    const int r = address_parse(text, length, address, error);
    if (r < 0 || address_is_multicast(*address))
        return r;
    if (*address > GROUP_LAST)
        return FAIL(error, -EINVAL, "class E is reserved, not a multicast group (" GROUP_SPAN ")");
    return FAIL(error, -EINVAL, "not a multicast group (" GROUP_SPAN ")");
}

static int parse_prefix(const char *text, size_t length, struct group_range *range,
                        struct error *error) {
    uint32_t bits = 0;
    const bool is_number = util_parse_number(text, length, 255, &bits);
    if (is_number && bits > 32)
        return FAIL(error, -EINVAL,
                    "the prefix length must be 4 to 32; if /%u is a TTL, as in SDP, write just %s",
                    bits, address_format(range->first).text);
    if (!is_number || bits < 4)
        return FAIL(error, -EINVAL, "the prefix length must be 4 to 32");
    const uint32_t host_mask = (uint32_t)((1ULL << (32 - bits)) - 1);
    if (range->first & host_mask)
        return FAIL(error, -EINVAL,
                    "ambiguous, as the address has bits set past the prefix; write %s/%u for the "
                    "whole block, or FIRST+COUNT",
                    address_format(range->first & ~host_mask).text, bits);
    range->last = range->first | host_mask;
    return 0;
}

static int parse_count(const char *text, size_t length, struct group_range *range,
                       struct error *error) {
    uint32_t count;
    if (!util_parse_number(text, length, UINT32_MAX, &count) || count == 0)
        return FAIL(error, -EINVAL, "the count after '+' must be a number, 1 or more");
    if (count - 1 > GROUP_LAST - range->first)
        return FAIL(error, -EINVAL, "the range runs past 239.255.255.255");
    range->last = range->first + (count - 1);
    return 0;
}

static int parse_last(const char *text, size_t length, struct group_range *range,
                      struct error *error) {
    if (!memchr(text, '.', length))
        return FAIL(error, -EINVAL, "write a range as two whole addresses, FIRST-LAST, no spaces");
    const int r = parse_multicast(text, length, &range->last, error);
    if (r == 0 && range->last < range->first)
        return FAIL(error, -EINVAL, "the range is reversed; write the lower address first");
    return r;
}

static int parse_item(const char *item, size_t length, struct group_range *range,
                      struct error *error) {
    size_t head = 0;
    while (head < length && item[head] != '/' && item[head] != '+' && item[head] != '-')
        head++;
    if (head == 0 && length > 0)
        return FAIL(error, -EINVAL, "write a range without spaces, as in 239.1.1.1-239.1.1.9");
    int r = parse_multicast(item, head, &range->first, error);
    if (r < 0)
        return r;
    range->last = range->first;
    if (head < length) {
        const char *tail = item + head + 1;
        const size_t rest = length - head - 1;
        r = item[head] == '/'   ? parse_prefix(tail, rest, range, error)
            : item[head] == '+' ? parse_count(tail, rest, range, error)
                                : parse_last(tail, rest, range, error);
    }
    if (r == 0 && range->last == GROUP_BASE)
        return FAIL(error, -EINVAL, "224.0.0.0 is reserved and is never a group (" GROUP_SPAN ")");
    range->first = MAX(range->first, GROUP_ALL_HOSTS);
    return r;
}

int group_text_parse_source(const char *text, size_t length, uint32_t *source,
                            struct error *error) {
    if (address_parse(text, length, source, error) < 0) {
        error_prefix(error, "bad source: ");
        return -EINVAL;
    }
    if (address_is_source(*source))
        return 0;
    return FAIL(error, -EINVAL, "the source %s is not a unicast address%s",
                address_format(*source).text,
                *source == 0                    ? "; to take any source, name none"
                : address_is_multicast(*source) ? "; the source comes first, as in SOURCE@GROUP"
                                                : "");
}

static int parse_sourced_item(const char *item, size_t length, struct group_range *range,
                              struct error *error) {
    const char *at = memchr(item, '@', length);
    const size_t head = at ? (size_t)(at - item) + 1 : 0;
    range->source = SOURCE_ANY;
    const int r = head > 1 ? group_text_parse_source(item, head - 1, &range->source, error) : 0;
    return r < 0 ? r : parse_item(item + head, length - head, range, error);
}

static void explain_form(const char *item, size_t length, struct error *error) {
    const char *colon = memchr(item, ':', length);
    if (colon && !memchr(item, '.', (size_t)(colon - item)) &&
        !address_scan_is_url((struct span){item, length}))
        error_append(error, "; IGMP is for IPv4 only");
    for (size_t i = 0; i < length; i++)
        if ((uint8_t)item[i] >= 0x80) {
            error_append(error, "; it holds a non-ASCII character, such as a typographic dash");
            return;
        }
}

static uint16_t port_of(struct span text) {
    uint32_t port;
    return util_parse_number(text.start, text.length, UINT16_MAX, &port) ? (uint16_t)port : 0;
}

static int parse_url(struct span url, struct group_range *range, uint16_t *port,
                     struct error *error) {
    struct url_parts stream;
    if (!address_scan_stream(url, &stream))
        return FAIL(
            error, -EINVAL,
            "this URL names no IPv4 group; write udp://@GROUP:PORT, or a relay's /udp/GROUP:PORT");
    range->source = SOURCE_ANY;
    *port = port_of(stream.port);
    if (stream.source.length > 0 &&
        group_text_parse_source(stream.source.start, stream.source.length, &range->source, error) <
            0)
        return -EINVAL;
    return parse_item(stream.group.start, stream.group.length, range, error);
}

static int parse_with_port(const char *item, size_t length, struct group_range *range,
                           uint16_t *port, struct error *error) {
    const char *colon = memchr(item, ':', length);
    const size_t head = colon ? (size_t)(colon - item) : length;
    const int r = parse_sourced_item(item, head, range, error);
    *port = colon ? port_of((struct span){colon + 1, length - head - 1}) : 0;
    return r == 0 && colon && *port == 0 ? FAIL(error, -ERANGE, "the port must be 1 to 65535") : r;
}

int group_text_parse_stream(const char *item, size_t length, struct group_range *range,
                            uint16_t *port, struct error *error) {
    const struct span whole = {item, length};
    const int r = address_scan_is_url(whole) ? parse_url(whole, range, port, error)
                                             : parse_with_port(item, length, range, port, error);
    if (r < 0) {
        explain_form(item, length, error);
        error_prefix(error, "%.*s%s: ", (int)MIN(length, 48), item, length > 48 ? "..." : "");
    }
    return r;
}

int group_text_parse_item(const char *item, size_t length, struct group_range *range,
                          struct error *error) {
    uint16_t port;
    return group_text_parse_stream(item, length, range, &port, error) < 0 ? -EINVAL : 0;
}

/* Quotes come with lists saved from spreadsheets. */
static bool is_separator(char c) {
    return c == ' ' || c == ',' || c == '"' || c == '\t' || c == '\n' || c == '\r';
}

size_t group_text_next_item(const char **text, const char **item) {
    const char *at = *text;
    while (is_separator(*at))
        at++;
    *item = at;
    while (*at && !is_separator(*at))
        at++;
    *text = at;
    return (size_t)(at - *item);
}

int group_text_parse(struct group_set *set, const char *text, struct error *error) {
    const char *item;
    for (size_t length; (length = group_text_next_item(&text, &item)) > 0;) {
        struct group_range range;
        const int r = group_text_parse_item(item, length, &range, error);
        if (r < 0)
            return r;
        if (group_set_add_range(set, range) < 0)
            return FAIL_MEMORY(error);
    }
    return 0;
}

size_t group_text_write_source(char *out, uint32_t source) {
    if (!address_is_source(source))
        return 0;
    const size_t length = address_write(out, source);
    out[length] = '@';
    return length + 1;
}

size_t group_text_write(char *out, struct group_range range) {
    size_t length = group_text_write_source(out, range.source);
    length += address_write(out + length, range.first);
    if (range.last != range.first) {
        out[length++] = '-';
        length += address_write(out + length, range.last);
    }
    return length;
}

struct groups_text group_text_summary_from(const struct group_set *set, uint64_t size) {
    struct groups_text summary = {"no groups"};
    size_t length = 0;
    for (size_t i = 0; i < MIN(set->count, 3); i++) {
        if (i > 0)
            summary.text[length++] = ' ';
        length += group_text_write(summary.text + length, set->ranges[i]);
    }
    if (size > MIN(set->count, 3))
        snprintf(summary.text + length, sizeof(summary.text) - length, "%s (%" PRIu64 " %s)",
                 set->count > 3 ? " ..." : "", size,
                 group_set_has_sources(set) ? "channels" : "groups");
    return summary;
}

struct groups_text group_text_summary(const struct group_set *set) {
    return group_text_summary_from(set, group_set_size(set));
}

int group_text_refuse_crowded(uint32_t group, struct error *error) {
    return FAIL(error, -E2BIG, "%s would have more sources than the limit of %u for one group",
                address_format(group).text, MEMBER_SOURCES_MAX);
}
