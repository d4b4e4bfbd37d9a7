/* Plain lists, with groups and then perhaps a name on each line. */
#include "lib/lists/lines.h"
#include "lib/lists/row.h"

static int check_remark(struct reader *reader, const char *remark) {
    const bool has_group = address_scan_group(remark, remark).start != NULL;
    for (const char *cell = remark; cell; cell = has_group ? strchr(cell + 1, ';') : NULL) {
        const char *start = cell + 1 + strspn(cell + 1, " \"@");
        const struct span item = {start, strcspn(start, " ;")};
        struct url_parts stream;
        if (address_scan_is_dotted(start) ||
            (address_scan_is_url(item) && address_scan_stream(item, &stream)))
            return FAIL(reader->error, -EINVAL,
                        "';' before an address could start a comment or separate groups; write "
                        "'#' for a comment, or ',' between groups, or give --format csv");
    }
    return 0;
}

const char *plain_find_comment(const char *line) {
    const char *at = line + strcspn(line, "#;");
    while (*at == '#' && at > line && at[-1] != ' ' && address_scan_starts_url(at + 1))
        at += 1 + strcspn(at + 1, "#;"); /* a backup URL */
    return at;
}

bool plain_is_bare_group(const char *line, uint32_t *group) {
    size_t length = 0;
    while (line[length] == '.' || (line[length] >= '0' && line[length] <= '9'))
        length++;
    return !line[length] && address_parse(line, length, group, NULL) == 0 && *group > GROUP_BASE &&
           *group <= GROUP_LAST;
}

int plain_read_line(struct reader *reader, char *line, const char *name) {
    uint32_t group;
    if (plain_is_bare_group(line, &group))
        return reader_take(reader, (struct list_entry){group, group}, name);
    int r = 0;
    char *remark = line + (plain_find_comment(line) - line);
    if (*remark == ';') {
        char *hash = strstr(remark, " #");
        while (hash && row_is_error_value(hash + 1))
            hash = strstr(hash + 1, " #");
        if (hash)
            *hash = '\0';
        r = remark > line ? check_remark(reader, remark) : 0;
    }
    /* Only a '#' that starts a word is surely meant to hide what follows. */
    if (*remark == ';' || (remark > line && remark[-1] != ' '))
        reader_pass_over(reader, remark);
    *remark = '\0';
    return r < 0 ? r : reader_take_items(reader, text_trim(line), (struct list_entry){0}, name);
}

int plain_read_entry(struct reader *reader, char *line, UNUSED void *context) {
    return plain_read_line(reader, line, NULL);
}
