/* The configuration of smcroute: its mgroup lines, and those of the files that it includes. */
#include "lib/lists/reader.h"

#include <limits.h>
#include <strings.h>

enum {
    DEPTH_MAX = 8,
    FILES_MAX = 1024,
    SOURCE_PREFIX_MIN = 22, /* GROUP_SOURCES_MAX addresses */
};

/* What all includes together have used. */
struct include_budget {
    unsigned depth, files;
    size_t bytes;
};

static int parse_sources(const char *text, struct sources *sources, struct error *error) {
    const char *slash = strchrnul(text, '/');
    uint32_t address;
    uint32_t bits = 32;
    if (group_text_parse_source(text, (size_t)(slash - text), &address, error) < 0)
        return -EINVAL;
    if (*slash &&
        (!util_parse_number(slash + 1, strlen(slash + 1), 32, &bits) || bits < SOURCE_PREFIX_MIN))
        return FAIL(error, -EINVAL, "%.48s: the prefix length of a source must be %u to 32", text,
                    SOURCE_PREFIX_MIN);
    const uint32_t host_mask = (1U << (32 - bits)) - 1;
    for (uint32_t source = MAX(address & ~host_mask, 1); source <= (address | host_mask); source++)
        sources->all[sources->count++] = source;
    return 0;
}

static int take(struct reader *reader, const char *interface, const char *source,
                const char *group) {
    struct sources sources;
    struct group_range range;
    sources.count = 0;
    if (strchr(interface, '+') || strlen(interface) >= IF_NAMESIZE)
        return FAIL(reader->error, -EINVAL,
                    "%.48s: name one interface, of at most 15 bytes and without '+'", interface);
    int r = group_text_parse_range(group, strlen(group), &range, reader->error);
    if (r == 0 && source)
        r = parse_sources(source, &sources, reader->error);
    if (r < 0)
        return r;
    struct list_entry entry = {range.first, range.last, range.source};
    r = list_set_interface(reader->list, &entry, interface, reader->error);
    if (r == 0 && source)
        r = list_set_sources(reader->list, &entry, &sources, reader->error);
    reader->report->taken++;
    return r < 0 ? r : list_add(reader->list, entry, NULL, reader->error);
}

static int read_mgroup(struct reader *reader, char **words) {
    static const char *const keys[] = {"from", "source", "group"};
    const char *values[ARRAY_LENGTH(keys)] = {0};
    bool valid = true;
    for (const char *word; valid && (word = strtok_r(NULL, " ", words));) {
        size_t key = 0;
        while (key < ARRAY_LENGTH(keys) && strcasecmp(word, keys[key]) != 0)
            key++;
        valid =
            key < ARRAY_LENGTH(keys) && !values[key] && (values[key] = strtok_r(NULL, " ", words));
    }
    if (!valid || !values[0] || !values[2])
        return FAIL(reader->error, -EINVAL,
                    "write it as: mgroup from IFACE [source SOURCE] group GROUP");
    if (strncasecmp(values[2], "ff", 2) != 0 || !strchr(values[2], ':'))
        return take(reader, values[0], values[1], values[2]);
    reader_skip(reader, SKIP_NOT_MULTICAST);
    return 0;
}

static line_reader read_line;

struct including_file {
    const struct reader *outer;
    struct include_budget *budget;
};

static int include_file(const char *path, void *context) {
    const struct reader *outer = ((const struct including_file *)context)->outer;
    struct include_budget *budget = ((const struct including_file *)context)->budget;
    CLEANUP(text_clear) struct text text = {0};
    if (++budget->files > FILES_MAX)
        return FAIL(outer->error, -E2BIG, "more included files than the limit of %u", FILES_MAX);
    int r = text_read_file(&text, outer->access->open(path, outer->error), path, outer->error);
    if (r < 0) /* A whole file is too much to skip as one bad line. */
        return r == -EINVAL ? -EIO : r;
    budget->bytes += strlen(text.data);
    if (budget->bytes > TEXT_BYTES_MAX)
        return FAIL(outer->error, -E2BIG, "the included files are larger than the limit of %u MiB",
                    TEXT_BYTES_MAX >> 20);
    CLEANUP(reader_clear)
    struct reader reader = {outer->list,      outer->report, outer->error, path,
                            outer->skips_bad, text.data,     outer->access};
    budget->depth++;
    r = reader_read_lines(&reader, read_line, budget);
    budget->depth--;
    if (r < 0 && r != -ELOOP)
        error_prefix(outer->error, "%s:%u: ", path, reader.line);
    return r;
}

/* A relative path starts from the file that has it. */
static int include(const struct reader *reader, const char *pattern,
                   struct include_budget *budget) {
    if (!pattern)
        return FAIL(reader->error, -EINVAL, "include needs a file");
    if (budget->depth == DEPTH_MAX)
        return FAIL(reader->error, -ELOOP,
                    "includes are nested deeper than the limit of %u; does %s include itself?",
                    DEPTH_MAX, reader->path);
    char path[PATH_MAX];
    text_path_beside(path, sizeof(path), reader->path, pattern);
    return list_access_find(reader->access, path, include_file,
                            &(struct including_file){reader, budget}, reader->error);
}

static int read_line(struct reader *reader, char *line, void *budget) {
    char *words;
    line[strcspn(line, "#")] = '\0';
    const char *verb = strtok_r(line, " ", &words);
    if (!verb || strcasecmp(verb, "phyint") == 0)
        return 0;
    if (strcasecmp(verb, "mgroup") == 0 || strcasecmp(verb, "ssmgroup") == 0)
        return read_mgroup(reader, &words);
    if (strcasecmp(verb, "include") == 0)
        return include(reader, strtok_r(NULL, " ", &words), budget);
    if (strcasecmp(verb, "mroute") != 0)
        return FAIL(reader->error, -EINVAL,
                    "%.48s: a line starts with mgroup, mroute, phyint or include", verb);
    reader_skip(reader, SKIP_ROUTE);
    return 0;
}

int smcroute_read(struct reader *reader) {
    return reader_read_lines(reader, read_line, &(struct include_budget){0});
}
