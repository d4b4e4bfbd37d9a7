/*
 * Input: a file as for -f, which every reader gets. What is accepted must be groups that read back
 * the same, each channel must have its membership, and --skip-bad must change no good file.
 */
#include "fuzz.h"
#include "lib/lists/list_index.h"
#include "lib/lists/read.h"

#include <string.h>

#define RANGES_CHECKED 4096U /* more can only come of multiplying, and take long */

static void check_memberships(const struct group_set *set) {
    struct error error;
    REQUIRE(group_text_summary(set).text[0]);
    for (size_t i = 0; i < set->count; i++) {
        const struct group_range range = set->ranges[i];
        const bool follows = i > 0 && set->ranges[i - 1].source == range.source;
        struct group_range again;
        char item[RANGE_TEXT_SIZE];
        REQUIRE(range.first > (follows ? set->ranges[i - 1].last + 1 : GROUP_BASE));
        REQUIRE(group_text_parse_range(item, group_text_write(item, range), &again, &error) == 0);
        REQUIRE(memcmp(&again, &range, sizeof(range)) == 0);
    }
}

static void check_channels(const struct list *list, const struct list_entry *entry) {
    const struct list_part *part = &list->parts[entry->part];
    CLEANUP(channels_clear) struct channels found = {0};
    const uint32_t *sources;
    const size_t count = list_sources_of(list, entry, &sources);
    REQUIRE(group_set_contains_from(&part->groups, sources[count - 1], entry->last));
    REQUIRE(list_index_find(list, part->interface, entry->last, &found) == 0 &&
            found.count >= count);
    REQUIRE(!entry->name || strlen(list_name_of(list, entry)) <= NAME_TEXT_MAX);
}

/* Returns how many entries it took, or a negative number if the text is refused. */
static int64_t read_and_check(const struct text *text, struct list_file file) {
    CLEANUP(list_clear) struct list list = {.keeps_channels = true};
    struct list_report report;
    struct error error;
    if (list_read(&list, text, file, &report, &error) < 0)
        return -1;
    if (list.ranges > RANGES_CHECKED)
        return (int64_t)report.taken;
    REQUIRE(list_finish(&list) == 0 && list_index_make(&list) == 0);
    for (size_t i = 0; i < list.part_count; i++)
        check_memberships(&list.parts[i].groups);
    for (size_t i = 0; i < list.count; i++)
        check_channels(&list, &list.entries[i]);
    return (int64_t)report.taken;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    CLEANUP(text_clear) struct text text = {0};
    struct error error;
    /* An include would read files that are not ours. */
    if (text_decode(&text, data, size, &error) < 0 || strcasestr(text.data, "include"))
        return 0;
    for (enum list_format format = 0; format < LIST_FORMAT_COUNT; format++) {
        const int64_t strict = read_and_check(&text, (struct list_file){"f", format, false});
        const int64_t lenient = read_and_check(&text, (struct list_file){"f", format, true});
        REQUIRE(strict < 0 || lenient == strict);
    }
    return 0;
}
