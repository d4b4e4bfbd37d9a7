#include "lib/lists/list.h"

#include "lib/base/text.h"
#include "lib/igmp/member.h"

/* The first part is always the one without an interface. */
int list_set_interface(struct list *list, struct list_entry *entry, const char *interface,
                       struct error *error) {
    if (list->part_count == 0 && interface[0] && list_set_interface(list, entry, "", error) < 0)
        return -ENOMEM;
    size_t i = 0;
    while (i < list->part_count && strcmp(list->parts[i].interface, interface) != 0)
        i++;
    if (i == LIST_PARTS_MAX)
        return FAIL(error, -E2BIG, "more interfaces than the limit of %u", LIST_PARTS_MAX - 1);
    if (i == list->part_count) {
        if (ARRAY_APPEND(list->parts, list->part_count, list->part_capacity,
                         (struct list_part){0}) < 0)
            return FAIL_MEMORY(error);
        snprintf(list->parts[i].interface, IF_NAMESIZE, "%s", interface);
    }
    entry->part = (uint8_t)i;
    return 0;
}

static void sort_sources(struct sources *sources) {
    size_t kept = 1;
    while (kept < sources->count && sources->all[kept - 1] < sources->all[kept])
        kept++;
    if (kept >= sources->count)
        return;
    qsort(sources->all, sources->count, sizeof(uint32_t), address_compare);
    kept = 1;
    for (size_t i = 1; i < sources->count; i++)
        if (sources->all[i] != sources->all[kept - 1])
            sources->all[kept++] = sources->all[i];
    sources->count = kept;
}

int list_set_sources(struct list *list, struct list_entry *entry, struct sources *sources,
                     struct error *error) {
    sort_sources(sources);
    entry->has_several_sources = sources->count > 1;
    entry->source = sources->count == 1 ? sources->all[0] : SOURCE_ANY;
    if (sources->count < 2)
        return 0;
    const size_t bytes = sources->count * sizeof(uint32_t);
    if (list->sources_size == 0 || list->sources[list->last_sources] != sources->count ||
        memcmp(&list->sources[list->last_sources + 1], sources->all, bytes) != 0) {
        const size_t size = list->sources_size + 1 + sources->count;
        if (size > UINT32_MAX || ARRAY_RESERVE(list->sources, list->sources_capacity, size) < 0)
            return FAIL_MEMORY(error);
        list->last_sources = list->sources_size;
        list->sources_size = size;
        list->sources[list->last_sources] = (uint32_t)sources->count;
        memcpy(&list->sources[list->last_sources + 1], sources->all, bytes);
    }
    entry->source = (uint32_t)list->last_sources;
    return 0;
}

/* Neighbours often have the same name, which is then kept once. */
static int keep_name(struct list *list, struct list_entry *entry, const char *name) {
    const size_t start = MAX(list->names_size, 1);
    if (start > UINT32_MAX ||
        ARRAY_RESERVE(list->names, list->names_capacity, start + NAME_TEXT_SIZE) < 0)
        return -ENOMEM;
    char *names = list->names;
    text_copy_start(names + start, NAME_TEXT_SIZE, name, text_fit(name, NAME_TEXT_MAX));
    const size_t length = strlen(names + start);
    if (list->last_name == 0 || strcmp(names + list->last_name, names + start) != 0) {
        list->last_name = start;
        list->names_size = start + length + 1;
    }
    entry->name = (uint32_t)list->last_name;
    return 0;
}

static bool have_same_sources(const struct list_entry *a, const struct list_entry *b) {
    return a->source == b->source && a->has_several_sources == b->has_several_sources &&
           a->part == b->part;
}

static bool continues(const struct list_entry *before, const struct list_entry *entry) {
    return entry->first == before->last + 1 && have_same_sources(before, entry) &&
           entry->port == before->port && entry->is_typed == before->is_typed && !entry->name &&
           !before->name && entry->clock.rate == before->clock.rate;
}

/* Each range is at least one membership, so no list that a daemon could hold is refused. */
static int count_ranges(struct list *list, uint64_t more, struct error *error) {
    if (list->ranges + more > MEMBERSHIPS_CEILING)
        return FAIL(error, -E2BIG,
                    "with their sources, the groups make more memberships than the limit of %u",
                    MEMBERSHIPS_CEILING);
    list->ranges += more;
    return 0;
}

int list_add(struct list *list, struct list_entry entry, const char *name, struct error *error) {
    if (list->part_count == 0 && list_set_interface(list, &entry, "", error) < 0)
        return -ENOMEM;
    entry.name = 0;
    if (!list->keeps_channels)
        entry.port = PORT_ANY;
    else if (name && name[0] && keep_name(list, &entry, name) < 0)
        return FAIL_MEMORY(error);
    if (list->count > list->sealed && continues(&list->entries[list->count - 1], &entry)) {
        list->entries[list->count - 1].last = entry.last;
        return 0;
    }
    const uint32_t *sources;
    if (count_ranges(list, list_sources_of(list, &entry, &sources), error) < 0)
        return -E2BIG;
    if (ARRAY_APPEND(list->entries, list->count, list->capacity, entry) < 0)
        return FAIL_MEMORY(error);
    return 0;
}

int list_add_pair(struct list *list, struct entry_span a, struct entry_span b,
                  struct error *error) {
    for (size_t i = a.first; i < a.end; i++)
        list->entries[i].leg = LEG_A;
    for (size_t i = b.first; i < b.end; i++)
        list->entries[i].leg = LEG_B;
    if (a.end != a.first + 1 || b.end != b.first + 1)
        return 0;
    const struct list_pair pair = {{list->entries[a.first], list->entries[b.first]},
                                   {a.first, b.first}};
    if (pair.legs[0].last - pair.legs[0].first != pair.legs[1].last - pair.legs[1].first)
        return 0;
    return ARRAY_APPEND(list->pairs, list->pair_count, list->pair_capacity, pair) < 0
               ? FAIL_MEMORY(error)
               : 1;
}

int list_split(struct list *list, size_t index, uint32_t group) {
    struct list_entry rest = list->entries[index];
    rest.first = group;
    list->entries[index].last = group - 1;
    return ARRAY_APPEND(list->entries, list->count, list->capacity, rest);
}

int list_give_sources(struct list *list, struct sources *sources, struct error *error) {
    struct list_entry given = {0};
    int r = list_set_sources(list, &given, sources, error);
    for (size_t i = 0; r >= 0 && i < list->count; i++) {
        struct list_entry *entry = &list->entries[i];
        if (entry->has_several_sources || entry->source != SOURCE_ANY)
            continue;
        entry->source = given.source;
        entry->has_several_sources = given.has_several_sources;
        r = count_ranges(list, sources->count - 1, error) < 0 ? -E2BIG : 1;
    }
    return r;
}

void list_take_back(struct list *list, struct list_mark mark) {
    list->count = mark.count;
    list->pair_count = mark.pair_count;
    list->sealed = MIN(list->sealed, mark.count);
    list->ranges = mark.ranges;
    if (mark.count > 0)
        list->entries[mark.count - 1].last = mark.last;
}

uint64_t list_narrow(struct list *list, const char *interface) {
    uint64_t dropped = 0;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct list_entry entry = list->entries[i];
        if (entry.part == 0 || strcmp(list->parts[entry.part].interface, interface) == 0) {
            entry.part = 0;
            list->entries[kept++] = entry;
        } else {
            dropped += list_count_channels(list, &entry);
        }
    }
    list->count = kept;
    return dropped;
}

void list_keep_leg(struct list *list, enum leg leg) {
    size_t kept = 0;
    FOR_EACH (entry, list->entries, list->count)
        if (leg == LEG_NONE || entry->leg == LEG_NONE || entry->leg == leg)
            list->entries[kept++] = *entry;
    list->count = kept;
}

/* Takes the entries from *next on that share their sources. Source by source, they need no sort. */
static int multiply(struct list *list, size_t *next) {
    const struct list_entry *head = &list->entries[*next];
    AUTO_SET struct group_set groups = {0};
    int r = 0;
    for (; r == 0 && *next < list->count && have_same_sources(head, &list->entries[*next]); ++*next)
        r = group_set_add(&groups, list->entries[*next].first, list->entries[*next].last);
    group_set_normalise(&groups);
    const uint32_t *sources;
    const size_t count = list_sources_of(list, head, &sources);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; r == 0 && j < groups.count; j++)
            r = group_set_add_range(
                &list->parts[head->part].groups,
                (struct group_range){groups.ranges[j].first, groups.ranges[j].last, sources[i]});
    return r;
}

static void remove_empty_parts(struct list *list) {
    uint8_t moved_to[LIST_PARTS_MAX] = {0};
    size_t kept = 0;
    for (size_t i = 0; i < list->part_count; i++)
        if (list->parts[i].groups.count > 0) {
            moved_to[i] = (uint8_t)kept;
            list->parts[kept++] = list->parts[i];
        }
    list->part_count = kept;
    for (size_t i = 0; i < list->count; i++)
        list->entries[i].part = moved_to[list->entries[i].part];
}

int list_finish(struct list *list) {
    int r = 0;
    for (size_t next = 0; r == 0 && next < list->count;) {
        const struct list_entry *entry = &list->entries[next];
        if (entry->has_several_sources) {
            r = multiply(list, &next);
        } else {
            r = group_set_add_range(&list->parts[entry->part].groups,
                                    (struct group_range){entry->first, entry->last, entry->source});
            next++;
        }
    }
    if (!list->keeps_channels) {
        free(list->entries);
        list->entries = NULL;
        list->count = list->capacity = 0;
    }
    for (size_t i = 0; i < list->part_count; i++)
        group_set_normalise(&list->parts[i].groups);
    remove_empty_parts(list);
    return r;
}

int list_add_channels(const struct list *list, const struct list_entry *entry,
                      struct channels *out) {
    const uint32_t *sources;
    const size_t count = list_sources_of(list, entry, &sources);
    int r = 0;
    for (size_t i = 0; i < count; i++)
        for (uint32_t group = entry->first; r == 0 && group <= entry->last; group++)
            r = channels_add(out, (struct channel){group, sources[i], entry->port,
                                                   list_is_for_program(entry), entry->clock,
                                                   list_name_of(list, entry)});
    return r;
}

int list_merge(const struct list *list, struct group_set *out) {
    for (size_t i = 0; i < list->part_count; i++)
        if (group_set_add_all(out, &list->parts[i].groups) < 0)
            return -ENOMEM;
    group_set_normalise(out);
    return 0;
}

void list_clear(struct list *list) {
    for (size_t i = 0; i < list->part_count; i++)
        group_set_clear(&list->parts[i].groups);
    free(list->parts);
    free(list->pairs);
    free(list->entries);
    free(list->sources);
    free(list->names);
    free(list->reaches);
    *list = (struct list){0};
}
