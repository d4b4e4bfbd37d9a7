#include "lists/address_scan.h"

#include "groups/address.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

static bool is_in(char c, const char *set) {
    return c && strchr(set, c);
}

bool address_scan_is_dotted(const char *text) {
    size_t dots = 0;
    for (const char *c = text; is_in(*c, DIGITS "."); c++)
        dots += *c == '.';
    return isdigit((uint8_t)text[0]) && dots >= 2;
}

static bool starts_as_group(const char *text) {
    return text[0] == '2' &&
           (text[1] == '3' ? is_in(text[2], DIGITS) : text[1] == '2' && is_in(text[2], "456789")) &&
           text[3] == '.';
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

static const char *find(struct span span, const char *part) {
    return memmem(span.start, span.length, part, strlen(part));
}

static struct span rest_of(struct span span, const char *from) {
    return (struct span){from, span.length - (size_t)(from - span.start)};
}

static struct span up_to(struct span span, const char *ends) {
    size_t length = 0;
    while (length < span.length && !is_in(span.start[length], ends))
        length++;
    return (struct span){span.start, length};
}

bool address_scan_is_url(struct span item) {
    return item.length > 0 && isalpha((uint8_t)item.start[0]) && find(item, "://");
}

/* A relay such as udpxy has the stream in its path. */
static struct span stream_part(struct span url) {
    static const char *const schemes[] = {"udp://", "rtp://", "igmp://"};
    for (size_t i = 0; i < ARRAY_LENGTH(schemes); i++)
        if (url.length >= strlen(schemes[i]) &&
            strncasecmp(url.start, schemes[i], strlen(schemes[i])) == 0)
            return rest_of(url, url.start + strlen(schemes[i]));
    const struct span path = up_to(rest_of(url, find(url, "://") + 3), "?");
    const char *relayed = find(path, "/udp/") ? find(path, "/udp/") : find(path, "/rtp/");
    return rest_of(url, relayed ? relayed + 5 : url.start + url.length);
}

static bool is_meant_as_group(struct span host) {
    uint32_t address;
    struct error unused;
    if (address_parse(host.start, host.length, &address, &unused) == 0)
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
        stream->source = up_to(place, ":@");
        place = rest_of(place, at + 1);
    }
    stream->group = up_to(place, ":%~+-^"); /* udpxy takes any of them before the port */
    if (stream->group.length < place.length)
        stream->port = rest_of(place, place.start + stream->group.length + 1);
    const char *option =
        find(part, "?sources=") ? find(part, "?sources=") : find(part, "&sources=");
    if (option && stream->source.length == 0) /* as FFmpeg writes it */
        stream->source = up_to(rest_of(part, option + strlen("?sources=")), "&#$| ");
    return is_meant_as_group(stream->group);
}
