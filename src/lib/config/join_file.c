#include "lib/config/join_file.h"

int join_file_parse(void *access, const struct join_file *file, int fd,
                    struct join_file_result *result, struct error *error) {
    CLEANUP(list_clear) struct list list = {0};
    struct join_file_summary *summary = &result->summary;
    struct list_report report;
    const int r = list_path_read(
        &list, fd, (struct list_file){file->path, file->format, .access = access}, &report, error);
    if (r < 0)
        return r;
    list_keep_leg(&list, file->leg);
    *summary =
        (struct join_file_summary){report.format, report.has_names_or_ports || report.pairs > 0,
                                   list_narrow(&list, file->interface)};
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        if (!list_describe_skip(&report, why, &summary->notes[why]))
            summary->notes[why].text[0] = '\0';
    if (report.has_windows_1252)
        error_format(&summary->notes[SKIP_COUNT], LIST_ENCODING_NOTE, file->path);
    if (file->leg != LEG_NONE && report.pairs == 0)
        error_format(&summary->notes[SKIP_COUNT + 1],
                     "%s: has no pairs, so Leg= leaves nothing out", file->path);
    if (list_finish(&list) < 0)
        return FAIL(error, -ENOMEM, "%s: out of memory", file->path);
    if (list.part_count > 0)
        group_set_move(&result->groups, &list.parts[0].groups);
    return 0;
}
