/* M3U playlists: a line of #EXTINF with the title, and then a line with the stream. */
#include "lib/lists/lines.h"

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

void m3u_drop_title(struct reader *reader, struct m3u_title *title) {
    if (title->text[0])
        reader_skip_at(reader, SKIP_NO_STREAM, title->line);
    title->text[0] = '\0';
}

void m3u_read_directive(struct reader *reader, char *line, struct m3u_title *title) {
    if (strncasecmp(line, "#EXT", strlen("#EXT")) != 0) {
        if (address_scan_starts_url(line + 1 + strspn(line + 1, " ")))
            title->text[0] = '\0'; /* the entry has been commented out */
        return;
    }
    reader_pass_over(reader, line);
    if (strncasecmp(line, "#EXTINF", strlen("#EXTINF")) != 0)
        return;
    m3u_drop_title(reader, title);
    const char *text = title_of(line);
    const char *attribute = text[0] ? NULL : strstr(line, "tvg-name=\"");
    text = attribute ? attribute + strlen("tvg-name=\"") : text;
    text_copy_start(title->text, sizeof(title->text), text, strcspn(text, attribute ? "\"" : ""));
    title->line = reader->line;
}

static int read_entry(struct reader *reader, const char *line, const char *title) {
    if (!address_scan_is_url((struct span){line, strcspn(line, " ")}) &&
        !address_scan_is_dotted(line + (line[0] == '@'))) {
        if (address_scan_group(line, line).start)
            return FAIL(reader->error, -EINVAL, "%.48s: write the stream as udp://@GROUP:PORT",
                        line);
        reader_skip(reader, SKIP_NOT_MULTICAST); /* a file */
        return 0;
    }
    for (const char *rest = line;;) {
        const struct span item = address_scan_item(rest);
        const size_t taken = reader->report->taken;
        const int r = reader_take_item(reader, item, (struct list_entry){0}, title);
        rest = item.start + item.length;
        if (r == 0 && *rest == '#')
            continue;
        reader_pass_over(reader, reader->report->taken > taken ? rest : line);
        return r;
    }
}

static int read_line(struct reader *reader, char *line, void *context) {
    struct m3u_title *title = context;
    if (line[0] == '#') {
        m3u_read_directive(reader, line, title);
        return 0;
    }
    const int r = read_entry(reader, line, title->text);
    title->text[0] = '\0';
    return r;
}

int m3u_read(struct reader *reader) {
    struct m3u_title title = {0};
    const int r = reader_read_lines(reader, read_line, &title);
    m3u_drop_title(reader, &title);
    return r;
}
