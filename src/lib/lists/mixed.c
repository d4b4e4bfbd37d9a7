/*
 * Text with no mark of its format. Under a header, every line is a row of a table. Otherwise each
 * line is read in the form that it has itself, so that an odd one changes nothing for the others.
 */
#include "lib/lists/csv.h"
#include "lib/lists/lines.h"

struct mixed {
    const char *text;
    struct sheet *sheet; /* from the first line that may be a row */
    bool has_rows;
    struct m3u_title title;
    struct error first_error; /* of the first line that was no plain one, if nothing was taken */
    unsigned first_error_line;
};

static int survey(struct reader *reader, struct mixed *mixed) {
    return mixed->sheet ? 0 : csv_open(&mixed->sheet, reader, mixed->text);
}

static bool has_in_line(const char *line, const char *characters) {
    return line + strcspn(line, characters) < strchrnul(line, '\n');
}

/* True if tabs set off a number, or two more cells, before any comment. */
static bool has_tab_cells(const char *raw) {
    size_t cells = 0;
    raw += strspn(raw, " \t");
    while (*(raw += strcspn(raw, "\t\n")) == '\t') {
        raw += strspn(raw, " \t");
        if (strchr("#;\n", *raw))
            break;
        if (++cells > 1 || strchr("\t\n", raw[strspn(raw, "0123456789")]))
            return true;
    }
    return false;
}

/* True if the name that a plain line would have is several cells, as in GROUP,News,5000. */
static bool has_cells_in_name(const char *line, const char *comment) {
    const char *name = reader_find_name(line);
    if (memchr(line, '|', (size_t)(MIN(name + 1, comment) - line)))
        return true;
    if (name == line || name >= comment || !strchr(",\"", name[-1]))
        return false;
    const char *comma = strchr(name, ',');
    while (comma && comma[1] == ' ')
        comma = strchr(comma + 1, ',');
    /* In GROUP,Channel #1,GROUP the '#' is a part of its cell. */
    return comma && (comma < comment || (*comment == '#' && comment[1] != ' ' &&
                                         !address_scan_starts_group(comment + 1)));
}

/* True if the line has cells that a plain list would take for a comment or a name. */
static bool has_hidden_cells(const struct reader *reader, const char *line) {
    if (!has_in_line(reader->line_start, ROW_DELIMITERS "#\"\n"))
        return false;
    const char *comment = plain_find_comment(line);
    const bool is_cell =
        *comment == ';'
            ? comment > line && comment < strchrnul(line, ' ') && comment[1] != ' '
            : *comment == '#' && (row_is_error_value(comment) ||
                                  (comment > line && strchr(",|\"", comment[-1]) &&
                                   comment[1] != ' ' && !address_scan_starts_group(comment + 1)));
    const char *quote = strrchr(line, '"');
    const bool opens_quote =
        quote && quote > line && quote < comment && quote[1] && strchr(", ", quote[-1]);
    return is_cell || opens_quote || has_tab_cells(reader->line_start) ||
           (strpbrk(line, ",|") && has_cells_in_name(line, comment));
}

static bool starts_as_plain(const char *line) {
    const struct span item = address_scan_item(line);
    return item.length == 0 || strchr("#;@", item.start[0]) || address_scan_is_url(item) ||
           address_scan_is_dotted(item.start);
}

static int read_row(struct reader *reader, struct mixed *mixed) {
    const int r = survey(reader, mixed);
    return r < 0 ? r : csv_read_row(reader, mixed->sheet);
}

static int accept_row(struct reader *reader, struct mixed *mixed) {
    mixed->has_rows = true;
    if (reader->report->format == LIST_PLAIN)
        reader->report->format = LIST_CSV;
    return 0;
}

/* Among nothing but addresses, a unicast one is a typo, and a ';' that is set off a remark. */
static bool is_doubtful(const struct reader *reader, const struct mixed *mixed,
                        const struct reader_mark *mark, const char *line) {
    const uint32_t *skipped = reader->report->skipped;
    return !mixed->sheet->columns.has_text && !mixed->sheet->columns.has_header &&
           (skipped[SKIP_NOT_MULTICAST] > mark->skipped[SKIP_NOT_MULTICAST] ||
            skipped[SKIP_LOOSE_ADDRESS] > mark->skipped[SKIP_LOOSE_ADDRESS] || strstr(line, " ;") ||
            strstr(line, "; "));
}

/* Reads a copy, since the line is needed again if this fails. */
static int try_plain(struct reader *reader, const struct mixed *mixed, const char *line) {
    char short_copy[256];
    const size_t size = strlen(line) + 1;
    AUTO_FREE char *long_copy = size > sizeof(short_copy) ? malloc(size) : NULL;
    char *copy = size > sizeof(short_copy) ? long_copy : short_copy;
    if (!copy)
        return FAIL_MEMORY(reader->error);
    return plain_read_line(reader, memcpy(copy, line, size),
                           mixed->title.text[0] ? mixed->title.text : NULL);
}

static int read_row_else_plain(struct reader *reader, struct mixed *mixed, const char *line) {
    const struct reader_mark mark = reader_mark(reader);
    const int r = read_row(reader, mixed);
    if (r == 0 && !is_doubtful(reader, mixed, &mark, line))
        return accept_row(reader, mixed);
    if (r < 0 && r != -EINVAL)
        return r;
    const struct error as_row = *reader->error;
    reader_take_back(reader, &mark);
    const int as_plain = try_plain(reader, mixed, line);
    if (as_plain == -EINVAL && r < 0)
        *reader->error = as_row;
    return as_plain;
}

static int read_plain_else_row(struct reader *reader, struct mixed *mixed, const char *line) {
    const struct reader_mark mark = reader_mark(reader);
    int r = try_plain(reader, mixed, line);
    /* In a list that has shown no table, a line without cells can only be a mistake. */
    if (r != -EINVAL || (!mixed->has_rows && mark.taken > 0 &&
                         !has_in_line(reader->line_start, ROW_DELIMITERS "\n")))
        return r;
    const struct error as_plain = *reader->error;
    if (mixed->first_error_line == 0) {
        mixed->first_error = as_plain;
        mixed->first_error_line = reader->line;
    }
    reader_take_back(reader, &mark);
    r = read_row(reader, mixed);
    if (r == 0 && !is_doubtful(reader, mixed, &mark, line))
        return accept_row(reader, mixed);
    if (r == 0 || (r == -EINVAL && !mixed->sheet->columns.has_text))
        *reader->error = as_plain;
    return r < 0 ? r : -EINVAL;
}

/* A ';' starts a comment, except in a table where other rows have a cell before it. */
static int read_after_semicolon(struct reader *reader, struct mixed *mixed, char *line) {
    const int r = address_scan_group(line, line).start ? survey(reader, mixed) : 0;
    if (r < 0)
        return r;
    const struct columns *columns = mixed->sheet ? &mixed->sheet->columns : NULL;
    return columns && columns->delimiter == ';' && line[1] != ' ' &&
                   (columns->has_cell_before_group || (mixed->has_rows && strchr(line + 1, ';')))
               ? read_row_else_plain(reader, mixed, line)
               : plain_read_line(reader, line, NULL);
}

static int read_entry(struct reader *reader, struct mixed *mixed, char *line) {
    if (mixed->has_rows && mixed->sheet->columns.has_header)
        return csv_read_row(reader, mixed->sheet);
    if (dvblast_is_line(line)) {
        reader->report->format = LIST_DVBLAST;
        return dvblast_read_line(reader, line, NULL);
    }
    if (line[0] == ';')
        return read_after_semicolon(reader, mixed, line);
    if (starts_as_plain(line) && has_hidden_cells(reader, line))
        return read_row_else_plain(reader, mixed, line);
    if (mixed->has_rows && !starts_as_plain(line))
        return csv_read_row(reader, mixed->sheet);
    return read_plain_else_row(reader, mixed, line);
}

static int read_line(struct reader *reader, char *line, void *context) {
    struct mixed *mixed = context;
    const bool is_under_header = mixed->has_rows && mixed->sheet->columns.has_header;
    uint32_t group; /* often all that each line of a long list has */
    if (!is_under_header && !mixed->title.text[0] && plain_is_bare_group(line, &group))
        return reader_take(reader, (struct list_entry){group, group}, NULL);
    if (row_is_comment(line) && !is_under_header) {
        const size_t digits = strspn(line + 1, "0123456789");
        if (digits > 0 && line[1 + digits] != '.') /* it may be a name, such as "#1 Hits" */
            reader_pass_over(reader, line);
        m3u_read_directive(reader, line, &mixed->title);
        return 0;
    }
    const int r = read_entry(reader, mixed, line);
    mixed->title.text[0] = '\0';
    return r;
}

int mixed_read(struct reader *reader) {
    struct mixed mixed = {reader->next};
    reader->report->format = LIST_PLAIN;
    const int r = reader_read_lines(reader, read_line, &mixed);
    m3u_drop_title(reader, &mixed.title);
    const bool has_header = mixed.sheet && mixed.sheet->columns.has_header;
    const bool has_group =
        r == 0 && reader->report->taken == 0 && address_scan_group(mixed.text, mixed.text).start;
    csv_close(&mixed.sheet);
    if (r < 0 || reader->report->taken > 0 || mixed.first_error_line == 0 || reader->skips_bad ||
        (has_header && !has_group))
        return r;
    *reader->error = mixed.first_error;
    reader->line = mixed.first_error_line;
    if (has_group)
        error_append(reader->error,
                     "; to take every group address from any text, give --format scan");
    return -EINVAL;
}
