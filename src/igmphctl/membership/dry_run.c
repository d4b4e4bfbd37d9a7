#include "igmphctl/membership/dry_run.h"

#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/writer.h"
#include "lib/lists/list_index.h"

#define GROUPS_WIDTH 32

static uint32_t first_source(const struct list *list, const struct list_entry *entry) {
    const uint32_t *sources;
    list_sources_of(list, entry, &sources);
    return sources[0];
}

static int compare_addresses(const struct list *list, const struct list_entry *x,
                             const struct list_entry *y) {
    const uint64_t keys[2][2] = {
        {(uint64_t)x->part << 32 | first_source(list, x), (uint64_t)x->first << 16 | x->port},
        {(uint64_t)y->part << 32 | first_source(list, y), (uint64_t)y->first << 16 | y->port}};
    const size_t i = keys[0][0] == keys[1][0];
    return COMPARE(keys[0][i], keys[1][i]);
}

/* Names are in the order of their file, and an entry without one comes last. */
static int compare_entries(const void *a, const void *b, void *list) {
    const struct list_entry *x = a;
    const struct list_entry *y = b;
    const int order = compare_addresses(list, x, y);
    return order != 0 ? order : COMPARE(x->name - 1, y->name - 1);
}

/* Brings the repeats of a name together, wherever the file has them. */
static int compare_by_text(const void *a, const void *b, void *list) {
    const struct list_entry *x = a;
    const struct list_entry *y = b;
    const int order = compare_addresses(list, x, y) == 0
                          ? channel_compare_names(list_name_of(list, x), list_name_of(list, y))
                          : 0;
    return order != 0 ? order : compare_entries(a, b, list);
}

/* Makes `next` a part of `entry`, if it is a repeat or more of a nameless range. */
static bool absorb(const struct list *list, struct list_entry *entry,
                   const struct list_entry *next) {
    if (next->part != entry->part || next->source != entry->source ||
        next->has_several_sources != entry->has_several_sources || next->port != entry->port ||
        next->leg != entry->leg || next->first > entry->last + 1)
        return false;
    if (!entry->name && !next->name) {
        entry->last = MAX(entry->last, next->last);
        return true;
    }
    return next->last <= entry->last &&
           (!next->name ||
            (entry->name && strcmp(list_name_of(list, entry), list_name_of(list, next)) == 0));
}

static void merge_neighbours(struct list *list) {
    size_t kept = MIN(list->count, 1);
    for (size_t i = 1; i < list->count; i++)
        if (!absorb(list, &list->entries[kept - 1], &list->entries[i]))
            list->entries[kept++] = list->entries[i];
    list->count = kept;
}

/* For most lists the quick sort by group is all that it takes. */
static void sort_further(struct list *list, int (*compare)(const void *, const void *, void *)) {
    size_t sorted = 1;
    while (sorted < list->count &&
           compare(&list->entries[sorted - 1], &list->entries[sorted], list) <= 0)
        sorted++;
    if (sorted < list->count)
        qsort_r(list->entries, list->count, sizeof(*list->entries), compare, list);
}

static int sort_and_merge(struct list *list) {
    for (size_t i = 0; i < list->part_count; i++)
        group_set_clear(&list->parts[i].groups); /* which makes room for it */
    const int r = list_index_sort(list);
    sort_further(list, compare_by_text);
    merge_neighbours(list);
    sort_further(list, compare_entries);
    return r;
}

static json_t *describe(const char *interface, struct group_range range, uint16_t port,
                        const char *name, const char *leg) {
    char groups[RANGE_TEXT_SIZE];
    group_text_write(groups, range);
    return json_pack("{ss so so so ss*}", "groups", groups, "interface", message_text(interface),
                     "name", message_text(name), "port", message_count(port != 0, port), "leg",
                     leg);
}

static void print_in_text(const char *interface, struct group_range range, uint16_t port,
                          const char *name) {
    char groups[RANGE_TEXT_SIZE];
    group_text_write_with_port(groups, range, port);
    printf("%-*s", interface || name ? GROUPS_WIDTH : 0, groups);
    if (interface)
        printf(" on %s", output_text(interface).text);
    if (name)
        printf(" # %s", output_text(name).text);
    putchar('\n');
}

int dry_run_print(struct cli *cli) {
    struct list *list = &cli->list;
    list->keeps_channels = cli->is_dry_run = true;
    const int r = groups_read(cli, true);
    if (r < 0)
        return r;
    if (sort_and_merge(list) < 0)
        return FAIL_MEMORY(&cli->error);
    struct json_writer json = {stdout};
    if (cli->json) {
        json_write_open(&json, NULL, '{');
        json_write_open(&json, "entries", '[');
    }
    for (size_t next = 0; next < list->count; next++) {
        const struct list_entry entry = list->entries[next];
        const uint32_t *sources;
        const size_t count = list_sources_of(list, &entry, &sources);
        for (size_t i = 0; i < count; i++) {
            const char *interface = groups_interface(cli, &list->parts[entry.part]);
            const struct group_range range = {entry.first, entry.last, sources[i]};
            const char *name = list_name_of(list, &entry);
            if (cli->json)
                json_write_value(&json, NULL,
                                 describe(interface, range, entry.port, name, leg_name(entry.leg)));
            else
                print_in_text(interface, range, entry.port, name);
        }
    }
    if (!cli->json)
        return 0;
    json_write_close(&json, ']');
    json_write_value(&json, "files", json_incref(cli->reports));
    return json_write_end(&json, '}') < 0 ? FAIL_MEMORY(&cli->error) : 0;
}
