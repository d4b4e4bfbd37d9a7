/* M3U playlists: a line of #EXTINF with the title, and then a line with the stream. */
#include "lists/reader.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

/* The title follows the first comma that is not in the quotes of an attribute. */
static char *title_of(char *line) {
    bool quoted = false;
    for (char *c = line; *c; c++) {
        quoted ^= *c == '"';
        if (*c == ',' && !quoted)
            return text_trim(c + 1);
    }
    char *comma = strrchr(line, ',');
    return comma ? text_trim(comma + 1) : line + strlen(line);
}

static int read_entry(struct reader *reader, const char *line, const char *title) {
    const struct span item = {line, strcspn(line, " ")};
    struct group_range range;
    if (!address_scan_is_url(item) && !address_scan_is_dotted(line + (line[0] == '@'))) {
        if (address_scan_group(line, line).start)
            return FAIL(reader->error, -EINVAL, "%.48s: write the stream as udp://@GROUP:PORT",
                        line);
        reader_skip(reader, SKIP_NOT_MULTICAST); /* a file */
        return 0;
    }
    const int r = reader_parse_item(reader, item, &range);
    const struct span taken = r > 0 ? address_scan_group(line, line) : (struct span){line, 0};
    reader_pass_over(reader, taken.start ? taken.start + taken.length : line);
    return r > 0 ? reader_take(reader, range, title) : r;
}

int m3u_read(struct reader *reader) {
    char title[LIST_NAME_MAX + 2] = "";
    char *line;
    int r;
    while ((r = reader_next_line(reader, &line)) > 0) {
        if (strncasecmp(line, "#EXT", strlen("#EXT")) == 0)
            reader_pass_over(reader, line);
        if (strncasecmp(line, "#EXTINF", strlen("#EXTINF")) == 0)
            snprintf(title, sizeof(title), "%s", title_of(line));
        if (line[0] == '#')
            continue;
        r = read_entry(reader, line, title);
        if (r < 0)
            break;
        title[0] = '\0';
    }
    return r;
}
