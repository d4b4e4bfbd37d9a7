/* M3U playlists: a line of #EXTINF with the title, and then a line with the stream. */
#include "lib/lists/m3u.h"

#include "lib/base/escape.h"
#include "lib/lists/lines.h"

#include <ctype.h>
#include <strings.h>

/* A title may have an '=' too, so an attribute needs quotes or a key such as tvg-id. */
static bool starts_attribute(const char *text) {
    size_t length = 0;
    while (isalnum((uint8_t)text[length]) || text[length] == '-' || text[length] == '_')
        length++;
    return isalpha((uint8_t)text[0]) && text[length] == '=' &&
           (text[length + 1] == '"' || memchr(text, '-', length));
}

/* The title follows the first comma that is neither in an attribute's quotes nor before one. */
static char *title_of(char *line) {
    bool quoted = false;
    for (char *c = line; *c; c++) {
        quoted ^= *c == '"';
        if (*c == ',' && !quoted && !starts_attribute(c + 1 + strspn(c + 1, " ")))
            return text_trim(c + 1);
    }
    char *before = strrchr(line, quoted ? ',' : '"');
    return before && (quoted || !strchr(before, '=')) ? text_trim(before + 1) : line + strlen(line);
}

void m3u_fit_title(char out[NAME_TEXT_SIZE], const char *name) {
    char escaped[ESCAPED_SIZE(NAME_TEXT_SIZE)];
    CLEANUP(text_clear) struct text text = {0};
    escape_text(escaped, sizeof(escaped), name);
    const char *title =
        text_trim(text_decode(&text, escaped, strlen(escaped), NULL) == 0 ? text.data : escaped);
    const size_t key = starts_attribute(title) ? strcspn(title, "=") : 0;
    char whole[sizeof(escaped) + 1];
    snprintf(whole, sizeof(whole), "%.*s%s%s", (int)key, title, key > 0 ? " " : "", title + key);
    text_copy_start(out, NAME_TEXT_SIZE, whole, text_fit(whole, NAME_TEXT_MAX));
    text_trim(out);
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
    return reader_take_location(reader, line, (struct list_entry){0}, title);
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
