#include "lib/lists/row.h"

#include "lib/base/text.h"

#include <ctype.h>

static int is_space(unsigned char c) {
    return c == ' ';
}

void row_init(struct row *row) {
    csv_init(&row->parser, 0);
    csv_set_space_func(&row->parser, is_space);
    csv_set_blk_size(&row->parser, 1 << 20);
}

/* Takes off a pair of quotes that a cell starts with, as spreadsheets do. */
static char *take_off_quotes(char *cell) {
    char *second = cell[0] == '"' ? strchr(cell + 1, '"') : NULL;
    if (!second)
        return cell;
    memmove(second, second + 1, strlen(second));
    return text_trim(cell + 1);
}

/* In NAME,udp://GROUP?sources=A,B the second comma is the URL's own. */
static void join_sources(struct row *row) {
    if (row->count < 2 || csv_get_delim(&row->parser) != ',')
        return;
    char *before = row->text + row->cells[row->count - 2];
    const char *cell = row_cell(row, row->count - 1);
    if (!isdigit((uint8_t)cell[0]) || !address_scan_starts_url(before))
        return;
    const size_t length = strnlen(before, 16 * ROW_CELLS_MAX);
    if (before[length] || !address_scan_continues_sources((struct span){before, length}, cell))
        return;
    before[length] = ',';
    memmove(before + length + 1, cell, strlen(cell) + 1);
    row->count--;
}

static void on_cell(void *bytes, size_t length, void *context) {
    struct row *row = context;
    if (row->failure == 0 && row->count == ROW_CELLS_MAX)
        row->failure = -E2BIG;
    if (row->failure == 0)
        row->failure = ARRAY_RESERVE(row->text, row->capacity, row->size + length + 1);
    if (row->failure < 0)
        return;
    char *cell = row->text + row->size;
    for (size_t i = 0; i < length; i++) {
        const char c = ((const char *)bytes)[i];
        cell[i] = (char)(c == '\n' || c == '\t' ? ' ' : c);
    }
    cell[length] = '\0';
    cell = text_trim(cell);
    cell = csv_get_quote(&row->parser) == '"' ? cell : take_off_quotes(cell);
    row->cells[row->count++] = (size_t)(cell - row->text);
    row->size += length + 1;
    join_sources(row);
}

static void on_row(UNUSED int end, void *context) {
    ((struct row *)context)->has_ended = true;
}

enum quoting {
    QUOTES_STRICT,
    QUOTES_LENIENT,
    QUOTES_IGNORED,
};

/* Returns false if the quotes make no sense in that way. */
static bool split(struct row *row, const char *start, enum quoting quoting) {
    struct csv_parser *parser = &row->parser;
    csv_set_opts(parser, CSV_REPALL_NL | (quoting == QUOTES_STRICT ? CSV_STRICT : 0));
    csv_set_quote(parser, quoting == QUOTES_IGNORED ? '\0' : '"');
    row->count = row->size = row->lines = 0;
    row->failure = 0;
    row->has_ended = false;
    row->end = start;
    const bool may_go_on = quoting == QUOTES_STRICT && start >= row->searched;
    for (bool valid = true; valid && !row->has_ended;) {
        const char *line = row->end;
        const size_t length = (size_t)(strchrnul(line, '\n') - line);
        row->end = line + length + (line[length] != '\0');
        row->lines++;
        valid = csv_parse(parser, line, length, on_cell, on_row, row) == length &&
                csv_parse(parser, "\n", 1, on_cell, on_row, row) == 1 && may_go_on && *row->end;
    }
    if (csv_error(parser) == CSV_ENOMEM || csv_error(parser) == CSV_ETOOBIG)
        row->failure = -ENOMEM;
    csv_fini(parser, NULL, NULL, NULL);
    return row->has_ended;
}

/* True if a cell that is not one of groups has taken in a delimiter and the group after it. */
static bool has_swallowed_group(const struct row *row, char delimiter) {
    delimiter = (char)(delimiter == '\t' ? ' ' : delimiter);
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row_cell(row, i);
        for (const char *at = address_scan_starts_group(cell) ? NULL : strchr(cell, delimiter); at;
             at = strchr(at, delimiter)) {
            at += 1 + strspn(at + 1, " \"");
            char head[128]; /* a bounded look, as a cell may have very many delimiters */
            text_copy_start(head, sizeof(head), at, SIZE_MAX);
            if (address_scan_starts_group(head))
                return true;
        }
    }
    return false;
}

static void split_at(struct row *row, const char *start, char delimiter) {
    csv_set_delim(&row->parser, (unsigned char)delimiter);
    if (split(row, start, QUOTES_STRICT) &&
        (row->lines == 1 || !has_swallowed_group(row, delimiter)))
        return;
    row->searched = row->lines > 1 ? row->end - 1 : row->searched;
    if (!split(row, start, QUOTES_LENIENT) || has_swallowed_group(row, delimiter))
        split(row, start, QUOTES_IGNORED);
}

/* It is what stands beside a group; a name or a title may have any of the others. */
static char delimiter_of_line(const char *line) {
    for (const char *word = line; *word && *word != '\n';) {
        const size_t length = strcspn(word, ROW_DELIMITERS " \"\n");
        const char *after = word + length + strspn(word + length, " \"");
        char head[128];
        text_copy_start(head, sizeof(head), word, length);
        if (address_scan_group(head, head).start) {
            const char *before = word;
            while (before > line && strchr(" \"", before[-1]))
                before--;
            if (before > line && strchr(ROW_DELIMITERS, before[-1]))
                return before[-1];
            if (*after && strchr(ROW_DELIMITERS, *after))
                return *after;
        }
        word = after + strspn(after, ROW_DELIMITERS);
    }
    return '\0';
}

char row_find_delimiter(const char *text) {
    for (const char *line = text; *line; line += *line == '\n') {
        const char delimiter = (char)(row_is_comment(line) ? '\0' : delimiter_of_line(line));
        if (delimiter)
            return delimiter;
        line = strchrnul(line, '\n');
    }
    return ',';
}

/* True if some cell starts with a group, and no other delimiter clings to that. */
static bool has_whole_group(const struct row *row) {
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row_cell(row, i);
        const char after = cell[strcspn(cell, ";| ")];
        if (address_scan_starts_group(cell) &&
            (after == '\0' || after == ' ' || address_scan_starts_url(cell)))
            return true;
    }
    return false;
}

int row_read(struct row *row, const char *start, char delimiter, struct error *error) {
    split_at(row, start, delimiter);
    const char own =
        (char)(row->count > 1 && has_whole_group(row) ? '\0' : delimiter_of_line(start));
    if (own && own != delimiter && row->lines == 1) {
        const size_t count = row->count;
        split_at(row, start, own);
        if (row->count < count || !has_whole_group(row))
            split_at(row, start, delimiter);
    }
    if (row->failure == -E2BIG)
        return FAIL(error, -E2BIG, "more columns than the limit of %u", ROW_CELLS_MAX);
    return row->failure < 0 ? FAIL_MEMORY(error) : 0;
}

/* They differ by language: #N/A, #NV, #Н/Д, #DIV/0!, #WERT!, #NAME? and so on. */
bool row_is_error_value(const char *text) {
    size_t length = 0;
    for (; text[length] && !strchr(ROW_DELIMITERS " \"\n", text[length]); length++)
        if (text[0] != '#' || islower((uint8_t)text[length]) || length == 24)
            return false;
    return length > 2 && !isdigit((uint8_t)text[1]) &&
           (strchr("!?", text[length - 1]) || (length == 3 && memcmp(text, "#NV", 3) == 0) ||
            (length <= 6 && text[(length + 1) / 2] == '/'));
}

static bool is_beside_group(const char *text, const char *at, size_t length) {
    char word[128];
    const char *after = at + length + strspn(at + length, " ");
    text_copy_start(word, sizeof(word), after, SIZE_MAX);
    if (address_scan_starts_group(word))
        return true;
    const char *start = at;
    while (start > text && at - start < (ptrdiff_t)sizeof(word) - 1 && isgraph((uint8_t)start[-1]))
        start--;
    text_copy_start(word, sizeof(word), start, (size_t)(at - start));
    return address_scan_group(word, word).start && isdigit((uint8_t)at[-1]);
}

/* Chinese and Japanese keyboards type these. The last is the comma of GBK. */
int row_narrow_delimiters(const char *text, char **copy) {
    static const char *const marks[][2] = {
        {"，", ","}, {"、", ","}, {"；", ";"}, {"｜", "|"}, {"\xa3\xac", ","}};
    *copy = NULL;
    for (size_t i = 0; i < ARRAY_LENGTH(marks); i++) {
        const size_t length = strlen(marks[i][0]);
        for (const char *at = text; (at = strstr(at, marks[i][0])); at += length) {
            /* Those two bytes can also end a character of UTF-8. */
            if (!is_beside_group(text, at, length) ||
                (length == 2 && at > text && ((uint8_t)at[-1] & 0xf0) == 0xe0 &&
                 (at - text < 2 || (uint8_t)at[-2] < 0xc0)))
                continue;
            if (!*copy && !(*copy = strdup(text)))
                return -ENOMEM;
            memset(*copy + (at - text), ' ', length);
            (*copy)[at - text] = marks[i][1][0];
        }
    }
    return 0;
}

void row_clear(struct row *row) {
    csv_free(&row->parser);
    free(row->text);
}
