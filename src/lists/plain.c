/* Plain lists, with groups and then perhaps a name on each line; and the scan of any other text. */
#include "lists/group_text.h"
#include "lists/reader.h"

#include <string.h>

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

static int read_line(struct reader *reader, char *line) {
    uint32_t group; /* often all that each line of a long list has */
    if (address_parse(line, strlen(line), &group, reader->error) == 0 && group > GROUP_BASE &&
        group <= GROUP_LAST)
        return reader_take(reader, (struct group_range){group, group}, NULL);
    int r = 0;
    char *remark = line + strcspn(line, "#;");
    if (*remark == ';') {
        remark[strcspn(remark, "#")] = '\0';
        r = remark > line ? check_remark(reader, remark) : 0;
        reader_pass_over(reader, remark);
    }
    *remark = '\0';
    return r < 0 ? r : reader_take_items(reader, text_trim(line), NULL, NULL, 0);
}

int plain_read(struct reader *reader) {
    char *line;
    int r;
    while ((r = reader_next_line(reader, &line)) > 0)
        if ((r = read_line(reader, line)) < 0)
            break;
    return r;
}

int scan_read(struct reader *reader) {
    char *line;
    int r;
    while ((r = reader_next_line(reader, &line)) > 0)
        for (struct span found = address_scan_group(line, line); line[0] != '#' && found.start;
             found = address_scan_group(line, found.start + found.length)) {
            struct group_range range;
            if (found.length == strlen("224.0.0.0") &&
                memcmp(found.start, "224.0.0.0", found.length) == 0)
                reader_skip(reader, SKIP_NOT_MULTICAST); /* usually a route for all groups */
            else if ((r = group_text_parse_item(found.start, found.length, &range, reader->error)) <
                         0 ||
                     (r = reader_take(reader, range, NULL)) < 0)
                return r;
        }
    return r;
}
