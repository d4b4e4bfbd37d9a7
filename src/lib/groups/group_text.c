#include "lib/groups/group_text.h"

#include <inttypes.h>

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

static int parse_groups(const char *item, size_t length, struct group_range *range,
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

int group_text_add_source(struct sources *sources, struct span text, struct error *error) {
    if (sources->count == GROUP_SOURCES_MAX)
        return FAIL(error, -E2BIG, "more sources than the limit of %u", GROUP_SOURCES_MAX);
    return group_text_parse_source(text.start, text.length, &sources->all[sources->count++], error);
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

static int parse_url(struct span url, struct item *item, struct span *groups, struct error *error) {
    struct url_parts stream;
    if (!address_scan_stream(url, &stream))
        return FAIL(
            error, -EINVAL,
            "this URL names no IPv4 group; write udp://@GROUP:PORT, or a relay's /udp/GROUP:PORT");
    *groups = stream.group;
    item->port = port_of(stream.port);
    item->has_bad_port = item->port == 0 && stream.port.length > 0;
    item->excludes_sources = stream.excludes_sources;
    int r = 0;
    for (size_t start = 0, end = 0; r == 0 && start < stream.sources.length; start = ++end) {
        while (end < stream.sources.length && stream.sources.start[end] != ',')
            end++;
        r = group_text_add_source(&item->sources,
                                  (struct span){stream.sources.start + start, end - start}, error);
    }
    return r;
}

/* [SOURCE@]GROUPS[:PORT] */
static int parse_bare(struct span text, struct item *item, struct span *groups,
                      struct error *error) {
    const char *colon = memchr(text.start, ':', text.length);
    const size_t end = colon ? (size_t)(colon - text.start) : text.length;
    const char *at = memchr(text.start, '@', end);
    const size_t start = at ? (size_t)(at - text.start) + 1 : 0;
    *groups = (struct span){text.start + start, end - start};
    item->port = colon ? port_of((struct span){colon + 1, text.length - end - 1}) : 0;
    item->has_bad_port = colon && item->port == 0;
    return start > 1
               ? group_text_add_source(&item->sources, (struct span){text.start, start - 1}, error)
               : 0;
}

int group_text_parse_item(struct span text, struct item *item, struct error *error) {
    const bool is_url = address_scan_is_url(text);
    struct span groups;
    struct group_range range = {0};
    item->sources.count = 0;
    item->excludes_sources = false;
    int r = (is_url ? parse_url : parse_bare)(text, item, &groups, error);
    if (r == 0)
        r = parse_groups(groups.start, groups.length, &range, error);
    if (r == 0 && !is_url && item->has_bad_port)
        r = FAIL(error, -ERANGE, "the port must be 1 to 65535");
    item->first = range.first;
    item->last = range.last;
    if (r < 0) {
        explain_form(text.start, text.length, error);
        error_prefix(error, "%.*s%s: ", (int)MIN(text.length, 48), text.start,
                     text.length > 48 ? "..." : "");
    }
    return r;
}

static struct group_range range_of(const struct item *item, size_t source) {
    return (struct group_range){item->first, item->last,
                                item->sources.count > 0 ? item->sources.all[source] : SOURCE_ANY};
}

int group_text_parse_range(const char *text, size_t length, struct group_range *range,
                           struct error *error) {
    struct item item;
    if (group_text_parse_item((struct span){text, length}, &item, error) < 0)
        return -EINVAL;
    *range = range_of(&item, 0);
    return item.sources.count > 1
               ? FAIL(error, -EINVAL, "%.*s: name one source", (int)MIN(length, 48), text)
               : 0;
}

int group_text_parse(struct group_set *set, const char *text, struct error *error) {
    for (struct span next = address_scan_item(text); next.length > 0;
         next = address_scan_item(next.start + next.length)) {
        struct item item;
        if (group_text_parse_item(next, &item, error) < 0)
            return -EINVAL;
        for (size_t i = 0; i < MAX(item.sources.count, 1); i++)
            if (group_set_add_range(set, range_of(&item, i)) < 0)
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

size_t group_text_write_with_port(char *out, struct group_range range, uint16_t port) {
    const size_t length = group_text_write(out, range);
    return length + (port != 0 ? (size_t)snprintf(out + length, sizeof(":65535"), ":%u", port) : 0);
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

int group_text_refuse_sources(uint32_t group, struct error *error) {
    return FAIL(error, -E2BIG, "%s would have more sources than the limit of %u for one group",
                address_format(group).text, GROUP_SOURCES_MAX);
}
