#include "lib/groups/address_scan.h"

#include "lib/groups/address.h"

#include <ctype.h>
#include <strings.h>

#define DIGITS "0123456789"

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool is_in(char c, const char *set) {
    return c && strchr(set, c);
}

bool address_scan_is_dotted(const char *text) {
    size_t dots = 0;
    for (const char *c = text; dots < 2 && (is_digit(*c) || *c == '.'); c++)
        dots += *c == '.';
    return is_digit(text[0]) && dots >= 2;
}

static bool starts_with_multicast_octet(const char *text) {
    return text[0] == '2' &&
           (text[1] == '3' ? is_in(text[2], DIGITS) : text[1] == '2' && is_in(text[2], "456789"));
}

static bool starts_as_group(const char *text) {
    return starts_with_multicast_octet(text) && text[3] == '.';
}

/* A spreadsheet may take 239.100.100.100 for a number, and write 239100100100 or 2,39E+11. */
bool address_scan_is_mangled(const char *text) {
    if (text[0] == '2' && is_in(text[1], ".,"))
        return strncasecmp(text + 2 + strspn(text + 2, DIGITS), "E+", 2) == 0;
    return starts_with_multicast_octet(text) &&
           ((is_in(text[3], ".,") && is_in(text[4], DIGITS)) || strspn(text, DIGITS ".") >= 6);
}

struct span address_scan_group(const char *text, const char *from) {
    for (const char *at = from; (at = strchr(at, '2')); at++) {
        const bool within_number =
            at > text && (isdigit((uint8_t)at[-1]) ||
                          (at[-1] == '.' && at > text + 1 && isdigit((uint8_t)at[-2])));
        if (within_number || !starts_as_group(at) || !address_scan_is_dotted(at))
            continue;
        size_t length = strspn(at, DIGITS ".");
        while (at[length - 1] == '.') /* the end of a sentence */
            length--;
        return (struct span){at, length};
    }
    return (struct span){0};
}

/* For spans this short, memmem() takes longer to set up than to search. */
static const char *find(struct span span, const char *part) {
    const char *end = span.start + span.length;
    const size_t length = strlen(part);
    for (const char *at = span.start; (at = memchr(at, part[0], (size_t)(end - at))); at++)
        if ((size_t)(end - at) >= length && memcmp(at, part, length) == 0)
            return at;
    return NULL;
}

static struct span rest_of(struct span span, const char *from) {
    return (struct span){from, span.length - (size_t)(from - span.start)};
}

static struct span up_to(struct span span, const char *ends) {
    for (const char *end; *ends; ends++)
        if ((end = memchr(span.start, *ends, span.length)))
            span.length = (size_t)(end - span.start);
    return span;
}

bool address_scan_is_url(struct span item) {
    return item.length > 0 && isalpha((uint8_t)item.start[0]) && find(item, "://");
}

bool address_scan_starts_url(const char *text) {
    size_t length = 0;
    while (isalpha((uint8_t)text[length]))
        length++;
    return length > 0 && strncmp(text + length, "://", 3) == 0;
}

/* An address before an '@' starts the next item, SOURCE@GROUP. */
static bool is_bare_source(const char *text) {
    return address_scan_is_dotted(text) && !starts_as_group(text) &&
           text[strspn(text, DIGITS ".")] != '@';
}

bool address_scan_continues_sources(struct span url, const char *next) {
    size_t start = url.length;
    while (start > 0 && is_in(url.start[start - 1], DIGITS ".,"))
        start--;
    const size_t key = strlen("sources=");
    return start > key && memcmp(url.start + start - key, "sources=", key) == 0 &&
           is_bare_source(next);
}

/* Quotes come with lists saved from spreadsheets. */
static bool is_separator(char c) {
    return c == ' ' || c == ',' || c == '"' || c == '\t' || c == '\n' || c == '\r';
}

/* Playlists put '#' between a URL and its backups. */
static bool is_before_backup(const char *text) {
    return text[0] == '#' && address_scan_starts_url(text + 1);
}

struct span address_scan_item(const char *text) {
    while (is_separator(*text) || is_before_backup(text))
        text++;
    const bool is_url = address_scan_starts_url(text);
    const char *end = text;
    while (*end && !is_separator(*end) && !(is_url && is_before_backup(end)))
        end++;
    if (is_url && *end == ',' &&
        address_scan_continues_sources((struct span){text, (size_t)(end - text)}, end + 1)) {
        while (*end == ',' && is_bare_source(end + 1))
            end += 1 + strspn(end + 1, DIGITS ".");
        while (*end && !is_separator(*end) && !is_before_backup(end))
            end++;
    }
    return (struct span){text, (size_t)(end - text)};
}

/* A relay such as udpxy has the stream in its path. */
static struct span stream_part(struct span url) {
    static const char *const schemes[] = {"udp://", "rtp://", "igmp://"};
    for (size_t i = 0; i < ARRAY_LENGTH(schemes); i++)
        if (url.length >= strlen(schemes[i]) &&
            strncasecmp(url.start, schemes[i], strlen(schemes[i])) == 0)
            return rest_of(url, url.start + strlen(schemes[i]));
    const char *scheme_end = find(url, "://");
    const struct span path = up_to(rest_of(url, scheme_end ? scheme_end + 3 : url.start), "?");
    const char *relayed = find(path, "/udp/") ? find(path, "/udp/") : find(path, "/rtp/");
    return rest_of(url, relayed ? relayed + 5 : url.start + url.length);
}

static bool is_meant_as_group(struct span host) {
    uint32_t address;
    if (address_parse(host.start, host.length, &address, NULL) == 0)
        return address >= GROUP_BASE;
    size_t numeric = 0;
    while (numeric < host.length && is_in(host.start[numeric], DIGITS "."))
        numeric++;
    return (numeric == host.length && find(host, ".")) ||
           (numeric >= 4 && starts_as_group(host.start));
}

bool address_scan_stream(struct span url, struct url_parts *stream) {
    const struct span part = stream_part(url);
    struct span place = up_to(part, "/?#$| ");
    const char *at = find(place, "@");
    *stream = (struct url_parts){0};
    if (at) {
        stream->sources = up_to(place, ":@");
        place = rest_of(place, at + 1);
    }
    stream->group = up_to(place, ":%~+-^"); /* udpxy takes any of them before the port */
    if (stream->group.length < place.length)
        stream->port = rest_of(place, place.start + stream->group.length + 1);
    const char *options = find(part, "?");
    if (options) { /* as FFmpeg writes them */
        const char *sources =
            find(part, "?sources=") ? find(part, "?sources=") : find(part, "&sources=");
        if (sources && stream->sources.length == 0)
            stream->sources = up_to(rest_of(part, sources + strlen("?sources=")), "&#$| ");
        stream->excludes_sources = find(part, "?block=") || find(part, "&block=");
    }
    return is_meant_as_group(stream->group);
}

bool address_scan_starts_group(const char *text) {
    struct span item = {text, strcspn(text, " ,")};
    struct url_parts stream;
    if (address_scan_is_url(item)) {
        for (item = address_scan_item(text); !address_scan_stream(item, &stream);
             item = address_scan_item(item.start + item.length))
            if (!address_scan_is_url(item) || !is_before_backup(item.start + item.length))
                return false;
        return true;
    }
    const char *at = memchr(text, '@', item.length);
    const char *group = at && (at == text || address_scan_is_dotted(text)) ? at + 1 : text;
    return starts_as_group(group) && address_scan_is_dotted(group);
}
