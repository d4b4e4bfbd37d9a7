/* Session descriptions (RFC 8866), with source filters (RFC 4570) and pairs (RFC 7104). */
#include "lib/lists/reader.h"

#include <strings.h>

#define LINES_MAX GROUP_SOURCES_MAX /* connections, and sources of filters, at one level */
#define COMBINATIONS_MAX (1U << 22) /* of a media section, a connection and a source */

/* A connection, or one source of a filter. */
struct sdp_connection {
    struct group_range range;
    unsigned line;
    bool used;
};

struct entries {
    struct sdp_connection all[LINES_MAX];
    size_t count;
};

/* A media section takes from the session what it does not give itself. */
struct level {
    struct entries connections, filters;
    bool has_connection, has_filter; /* also one that is of no use to us */
};

#define TAG_SIZE 64U
#define TAGS_MAX 256U /* media sections with an a=mid, and pairs, in one session */

struct tagged_media {
    char tag[TAG_SIZE];
    struct entry_span entries;
};

/* a=group:DUP TAG TAG */
struct declared_pair {
    char tags[PAIR_LEGS][TAG_SIZE];
    unsigned line;
};

struct description {
    struct level session, media;
    bool in_media;
    uint16_t port; /* of the media section, as are the next two */
    struct rtp_clock clock;
    char tag[TAG_SIZE];
    struct tagged_media tagged[TAGS_MAX];
    struct declared_pair pairs[TAGS_MAX];
    size_t tagged_count, pair_count;
    char name[NAME_TEXT_SIZE + 1];
    uint64_t combinations;
};

static int add(struct reader *reader, struct entries *entries, struct group_range range) {
    if (entries->count == LINES_MAX)
        return FAIL(reader->error, -E2BIG,
                    "more connections or sources than the limit of %u for one section", LINES_MAX);
    entries->all[entries->count++] = (struct sdp_connection){range, reader->line, false};
    return 0;
}

static char *next_word(char **text) {
    *text += strspn(*text, " ");
    char *word = *text;
    *text += strcspn(word, " ");
    if (**text)
        *(*text)++ = '\0';
    return word;
}

/* Returns 0 for IPv6, a unicast address or a host's name. */
static int parse_group(struct reader *reader, const char *text, size_t length,
                       struct group_range *range) {
    uint32_t address;
    if (!address_scan_is_dotted(text) ||
        (address_parse(text, length, &address, reader->error) == 0 && address < GROUP_BASE)) {
        reader_skip(reader, SKIP_NOT_MULTICAST);
        return 0;
    }
    return group_text_parse_range(text, length, range, reader->error) < 0 ? -EINVAL : 1;
}

/* c=IN IP4 GROUP/TTL/COUNT */
static int read_connection(struct reader *reader, struct level *level, char *value) {
    next_word(&value);
    next_word(&value);
    const char *address = next_word(&value);
    const char *ttl = strchrnul(address, '/');
    const char *count = *ttl ? strchr(ttl + 1, '/') : NULL;
    struct group_range range;
    uint32_t number = 1;
    level->has_connection = true;
    if (!address[0])
        return FAIL(reader->error, -EINVAL, "write a connection as c=IN IP4 GROUP/TTL");
    const int r = parse_group(reader, address, (size_t)(ttl - address), &range);
    if (r <= 0)
        return r;
    if (count &&
        (!util_parse_number(count + 1, strlen(count + 1), GROUP_LAST - range.first + 1, &number) ||
         number == 0))
        return FAIL(reader->error, -EINVAL,
                    "%.48s: the second '/' must be followed by a number of groups", address);
    range.last = range.first + (number - 1);
    reader_pass_over(reader, value);
    return add(reader, &level->connections, range);
}

/* a=source-filter: incl IN IP4 GROUP SOURCE... */
static int read_filter(struct reader *reader, struct level *level, char *value) {
    const char *mode = next_word(&value);
    next_word(&value);
    const char *family = next_word(&value);
    const char *group = next_word(&value);
    struct group_range range = {GROUP_BASE, GROUP_LAST};
    level->has_filter = true;
    if (strcasecmp(mode, "excl") == 0) {
        reader_skip(reader, SKIP_EXCLUSION);
        return 0;
    }
    if (strcasecmp(mode, "incl") != 0 || !value[0])
        return FAIL(reader->error, -EINVAL,
                    "write a filter as a=source-filter: incl IN IP4 GROUP SOURCE");
    int r = strcmp(group, "*") != 0 ? parse_group(reader, group, strcspn(group, "/"), &range)
                                    : strcasecmp(family, "IP6") != 0;
    if (r <= 0)
        return r;
    const size_t count = level->filters.count;
    for (const char *source; r >= 0 && (source = next_word(&value))[0];)
        if ((r = group_text_parse_source(source, strlen(source), &range.source, reader->error)) ==
            0)
            r = add(reader, &level->filters, range);
    level->filters.count = r < 0 ? count : level->filters.count;
    return r;
}

/* Filters for the whole connection make one entry, so that their sources are not multiplied. */
static int take_connection(struct reader *reader, const struct description *description,
                           struct group_range connection, struct entries *filters) {
    AUTO_SET struct group_set filtered = {0};
    AUTO_SET struct group_set rest = {0};
    struct sources of_all;
    of_all.count = 0;
    int r = 0;
    for (struct sdp_connection *filter = filters->all;
         r == 0 && filter < filters->all + filters->count; filter++) {
        const struct list_entry pairs = {
            MAX(connection.first, filter->range.first), MIN(connection.last, filter->range.last),
            filter->range.source, .port = description->port, .clock = description->clock};
        if (pairs.first > pairs.last)
            continue;
        filter->used = true;
        if (pairs.first == connection.first && pairs.last == connection.last)
            of_all.all[of_all.count++] = pairs.source;
        else
            r = group_set_add(&filtered, pairs.first, pairs.last) < 0
                    ? FAIL_MEMORY(reader->error)
                    : reader_take(reader, pairs, description->name);
    }
    struct list_entry entry = {connection.first, connection.last, .port = description->port,
                               .clock = description->clock};
    if (r == 0)
        r = list_set_sources(reader->list, &entry, &of_all, reader->error);
    if (r < 0 || of_all.count > 0 || filtered.count == 0)
        return r < 0 ? r : reader_take(reader, entry, description->name);
    group_set_normalise(&filtered);
    if (group_set_subtract(&rest, GROUP_SET_OF(connection.first, connection.last), &filtered) < 0)
        return FAIL_MEMORY(reader->error);
    for (size_t i = 0; r == 0 && i < rest.count; i++) {
        entry.first = rest.ranges[i].first;
        entry.last = rest.ranges[i].last;
        r = reader_take(reader, entry, description->name);
    }
    return r;
}

/* A session's connection is often repeated by each of its media, and then nothing is lost. */
static void drop(struct reader *reader, struct entries *entries) {
    FOR_EACH (entry, entries->all, entries->count) {
        const bool is_filter = entry->range.source != SOURCE_ANY;
        if (!entry->used)
            reader_mention(reader, (struct mention){is_filter ? 0 : entry->range.first,
                                                    entry->range.last, entry->line, SKIP_UNUSED});
    }
    entries->count = 0;
}

static void end_level(struct reader *reader, struct level *level) {
    drop(reader, &level->connections);
    drop(reader, &level->filters);
    level->has_connection = level->has_filter = false;
}

static int end_media(struct reader *reader, struct description *description) {
    struct level *media = &description->media;
    struct entries *connections =
        &(media->has_connection ? media : &description->session)->connections;
    struct entries *filters = &(media->has_filter ? media : &description->session)->filters;
    description->combinations += connections->count * MAX(filters->count, 1);
    if (description->combinations > COMBINATIONS_MAX)
        return FAIL(reader->error, -E2BIG,
                    "media sections, connections and sources make more combinations than the "
                    "limit of %u",
                    COMBINATIONS_MAX);
    const size_t first = description->tag[0] ? list_seal(reader->list) : 0;
    int r = 0;
    for (size_t i = 0; r == 0 && i < connections->count; i++) {
        connections->all[i].used = true;
        r = take_connection(reader, description, connections->all[i].range, filters);
    }
    if (description->tag[0] && description->tagged_count < TAGS_MAX) {
        struct tagged_media *tagged = &description->tagged[description->tagged_count++];
        memcpy(tagged->tag, description->tag, TAG_SIZE);
        tagged->entries = (struct entry_span){first, list_seal(reader->list)};
    }
    end_level(reader, media);
    description->port = PORT_ANY;
    description->clock = (struct rtp_clock){0};
    description->tag[0] = '\0';
    return r;
}

static const struct tagged_media *find_media(const struct description *description,
                                             const char *tag) {
    FOR_EACH (tagged, description->tagged, description->tagged_count)
        if (strcasecmp(tagged->tag, tag) == 0)
            return tagged;
    return NULL;
}

static int take_pairs(struct reader *reader, struct description *description) {
    int r = 0;
    FOR_EACH (pair, description->pairs, description->pair_count) {
        const struct tagged_media *a = find_media(description, pair->tags[0]);
        const struct tagged_media *b = find_media(description, pair->tags[1]);
        if (!a || !b || a == b)
            reader_skip_at(reader, SKIP_PAIR, pair->line);
        else if (r == 0)
            r = reader_take_pair(reader, a->entries, b->entries, pair->line);
    }
    description->tagged_count = description->pair_count = 0;
    return r;
}

static int end_session(struct reader *reader, struct description *description) {
    int r = end_media(reader, description);
    if (r == 0)
        r = take_pairs(reader, description);
    end_level(reader, &description->session);
    description->in_media = false;
    description->name[0] = '\0';
    return r;
}

/* m=MEDIA PORT[/COUNT] ... A section with several ports is taken to match any. */
static uint16_t port_of_media(char *value) {
    next_word(&value);
    const char *text = next_word(&value);
    const size_t length = strcspn(text, "/");
    uint32_t port;
    return util_parse_number(text, length, UINT16_MAX, &port) &&
                   (!text[length] || strcmp(text + length, "/1") == 0)
               ? (uint16_t)port
               : PORT_ANY;
}

static void read_group(struct reader *reader, struct description *description, char *value) {
    if (strcasecmp(next_word(&value), "DUP") != 0)
        return;
    struct declared_pair pair = {.line = reader->line};
    for (size_t i = 0; i < PAIR_LEGS; i++)
        text_copy_start(pair.tags[i], TAG_SIZE, next_word(&value), SIZE_MAX);
    if (next_word(&value)[0] || description->pair_count == TAGS_MAX)
        reader_skip(reader, SKIP_PAIR);
    else
        description->pairs[description->pair_count++] = pair;
}

/* a=rtpmap:TYPE ENCODING/RATE[/CHANNELS]. The first is that of the media, and not of its events. */
static void read_clock(struct description *description, char *value) {
    const char *type_text = next_word(&value);
    const char *rate_text = strchr(value, '/');
    uint32_t type, rate;
    if (description->clock.rate == 0 && description->in_media && rate_text &&
        util_parse_number(type_text, strlen(type_text), 127, &type) &&
        util_parse_number(rate_text + 1, strcspn(rate_text + 1, "/ "), RTP_CLOCK_RATE_MAX, &rate))
        description->clock = (struct rtp_clock){rate & RTP_CLOCK_RATE_MAX, type & 127};
}

static int read_attribute(struct reader *reader, struct description *description,
                          struct level *level, char *text) {
    char *value = text;
    if (strncasecmp(text, "source-filter:", strlen("source-filter:")) == 0)
        return read_filter(reader, level, text + strlen("source-filter:"));
    reader_pass_over(reader, text);
    const char *name = text_trim(strsep(&value, ":"));
    if (value && strcasecmp(name, "group") == 0)
        read_group(reader, description, value);
    else if (value && strcasecmp(name, "rtpmap") == 0)
        read_clock(description, value);
    else if (value && strcasecmp(name, "mid") == 0 && description->in_media)
        text_copy_start(description->tag, TAG_SIZE, next_word(&value), SIZE_MAX);
    return 0;
}

static int read_line(struct reader *reader, char *line, void *context) {
    struct description *description = context;
    struct level *level = description->in_media ? &description->media : &description->session;
    char *value = line;
    const char *type = text_trim(strsep(&value, "="));
    if (!value) {
        reader_pass_over(reader, line[0] == '#' ? "" : line);
        return 0;
    }
    value = text_trim(value);
    if (strcasecmp(type, "c") == 0)
        return read_connection(reader, level, value);
    if (strcasecmp(type, "a") == 0)
        return read_attribute(reader, description, level, value);
    reader_pass_over(reader, line[0] == '#' ? "" : value);
    if (strcasecmp(type, "s") == 0 && strcmp(value, "-") != 0)
        snprintf(description->name, sizeof(description->name), "%s", value);
    if (strcasecmp(type, "v") == 0)
        return end_session(reader, description);
    if (strcasecmp(type, "m") != 0)
        return 0;
    const int r = description->in_media ? end_media(reader, description) : 0;
    description->in_media = true;
    description->port = port_of_media(value);
    return r;
}

int sdp_read(struct reader *reader) {
    AUTO_FREE struct description *description = calloc(1, sizeof(*description));
    if (!description)
        return FAIL_MEMORY(reader->error);
    const int r = reader_read_lines(reader, read_line, description);
    return r < 0 ? r : end_session(reader, description);
}
