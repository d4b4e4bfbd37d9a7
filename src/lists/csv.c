/*
 * Tables, as spreadsheets save them. A first pass finds the columns that have groups. The second
 * takes those, and holds every other cell of such a column to be a group or a mistake.
 */
#include "lists/group_text.h"
#include "lists/reader.h"

#include <csv.h>
#include <ctype.h>
#include <string.h>
#include <strings.h>

#define COLUMNS_MAX 1024U
#define DELIMITERS ",;\t|"

struct column {
    bool has_groups, is_source, is_name;
};

struct sheet {
    struct reader *reader;
    struct column columns[COLUMNS_MAX];
    bool surveying, has_header, has_data, has_other_cells;
    int result;

    /* The row in hand. */
    char *text;
    size_t size, capacity;
    size_t cells[COLUMNS_MAX], count;
};

static const char *cell_at(const struct sheet *sheet, size_t column) {
    return sheet->text + sheet->cells[column];
}

/* True if the cell starts with a group, right or mistyped, with or without a source or a scheme. */
static bool is_group(const char *cell) {
    const struct span item = {cell, strcspn(cell, " ,")};
    struct url_parts stream;
    if (address_scan_is_url(item))
        return address_scan_stream(item, &stream);
    const char *at = memchr(cell, '@', item.length);
    const char *group = at && (at == cell || address_scan_is_dotted(cell)) ? at + 1 : cell;
    return address_scan_group(group, group).start == group;
}

static bool is_unicast(const char *cell, uint32_t *address) {
    struct error unused;
    return address_parse(cell, strcspn(cell, ": "), address, &unused) == 0 && *address < GROUP_BASE;
}

static bool has_word(const char *cell, const char *const *words) {
    while (*words && !strcasestr(cell, *words))
        words++;
    return *words != NULL;
}

static void read_header(struct sheet *sheet) {
    static const char *const sources[] = {"source", "src", "sender", NULL};
    static const char *const names[] = {"name", "title", NULL};
    for (size_t i = 0; i < COLUMNS_MAX; i++) {
        const char *cell = i < sheet->count ? cell_at(sheet, i) : "";
        struct column *column = &sheet->columns[i];
        column->is_source = !column->has_groups && has_word(cell, sources) &&
                            !strcasestr(cell, "port") && !strcasestr(cell, "resource");
        column->is_name = has_word(cell, names);
    }
    sheet->has_header = true;
}

/* Titles and the header come before the first group. The header is the last that is wide enough. */
static void read_other_row(struct sheet *sheet) {
    size_t filled = 0;
    bool has_address = false;
    for (size_t i = 0; i < sheet->count; i++) {
        filled += cell_at(sheet, i)[0] != '\0';
        has_address |= address_scan_is_dotted(cell_at(sheet, i));
    }
    if (filled > 0 && (sheet->has_data || has_address))
        reader_skip(sheet->reader, SKIP_NO_GROUP);
    else if (filled > (sheet->has_header ? 1 : 0))
        read_header(sheet);
}

static const char *name_of_row(const struct sheet *sheet) {
    const char *first_text = NULL;
    for (size_t i = 0; i < sheet->count; i++) {
        const char *cell = cell_at(sheet, i);
        if (sheet->columns[i].has_groups || !cell[0])
            continue;
        if (sheet->columns[i].is_name)
            return cell;
        if (!first_text && !sheet->columns[i].is_source && cell[strspn(cell, "0123456789.:")])
            first_text = cell;
    }
    return first_text;
}

/* With as many columns of sources as of groups, each goes with its own. Otherwise all go with all.
 */
static int gather_sources(const struct sheet *sheet, size_t column, uint32_t *sources) {
    size_t groups = 0;
    size_t groups_before = 0;
    size_t columns = 0;
    for (size_t i = 0; i < sheet->count; i++) {
        groups += sheet->columns[i].has_groups;
        groups_before += sheet->columns[i].has_groups && i < column;
        columns += sheet->columns[i].is_source;
    }
    int count = 0;
    for (size_t i = 0, nth = 0; i < sheet->count; i++) {
        const char *cell = cell_at(sheet, i);
        if (!sheet->columns[i].is_source || (nth++ != groups_before && columns == groups) ||
            !isdigit((uint8_t)cell[0]) || !strchr(cell, '.') || strcmp(cell, "0.0.0.0") == 0)
            continue;
        for (; *cell; cell += strspn(cell, " ,;")) {
            const size_t length = strcspn(cell, " ,;");
            if (count == COLUMNS_MAX)
                return FAIL(sheet->reader->error, -E2BIG, "more sources than the limit of %u",
                            COLUMNS_MAX);
            if (group_text_parse_source(cell, MIN(length, strcspn(cell, ":")), &sources[count++],
                                        sheet->reader->error) < 0)
                return -EINVAL;
            cell += length;
        }
    }
    return count;
}

/* Returns 1 for a cell with groups, and 0 for another that is no mistake. */
static int judge_cell(struct sheet *sheet, size_t column) {
    struct reader *reader = sheet->reader;
    const char *cell = cell_at(sheet, column);
    const bool of_groups = sheet->columns[column].has_groups;
    uint32_t address;
    if (is_group(cell))
        return 1;
    if (is_unicast(cell, &address) ||
        address_scan_is_url((struct span){cell, strcspn(cell, " ")})) {
        if (of_groups || !sheet->has_header)
            reader_skip(reader, SKIP_NOT_MULTICAST);
    } else if (of_groups && (address_scan_is_dotted(cell) ||
                             (sheet->has_data && (isdigit((uint8_t)cell[0]) ||
                                                  address_scan_group(cell, cell).start)))) {
        return FAIL(reader->error, -EINVAL, "%.48s: not a group, though its column has groups",
                    cell);
    }
    reader_pass_over(reader, cell);
    return 0;
}

static int read_row(struct sheet *sheet) {
    const bool is_comment = cell_at(sheet, 0)[0] == '#';
    bool has_group = false;
    for (size_t i = 0; i < sheet->count && !is_comment; i++) {
        const char *cell = cell_at(sheet, i);
        has_group |= is_group(cell);
        sheet->columns[i].has_groups |= is_group(cell);
        sheet->has_other_cells |= cell[0] && !is_group(cell) && !address_scan_is_dotted(cell);
    }
    if (sheet->surveying ||
        (is_comment && (sheet->has_data || sheet->has_header || sheet->count == 1)))
        return 0;
    sheet->has_data |= has_group;
    const char *name = name_of_row(sheet);
    for (size_t i = 0; i < sheet->count && !is_comment; i++) {
        uint32_t sources[COLUMNS_MAX];
        int r = judge_cell(sheet, i);
        if (r > 0 && (r = gather_sources(sheet, i, sources)) >= 0)
            r = reader_take_items(sheet->reader, cell_at(sheet, i), name, sources, (size_t)r);
        if (r < 0)
            return r;
    }
    if (!has_group)
        read_other_row(sheet);
    return 0;
}

static void on_cell(void *bytes, size_t length, void *context) {
    struct sheet *sheet = context;
    if (sheet->result == 0 && sheet->count == COLUMNS_MAX)
        sheet->result =
            FAIL(sheet->reader->error, -E2BIG, "more columns than the limit of %u", COLUMNS_MAX);
    char *text = sheet->result < 0
                     ? NULL
                     : util_grow(sheet->text, &sheet->capacity, sheet->size + length + 1, 1);
    if (!text) {
        sheet->result = sheet->result < 0 ? sheet->result : FAIL_MEMORY(sheet->reader->error);
        return;
    }
    sheet->text = text;
    char *cell = text + sheet->size;
    for (size_t i = 0; i < length; i++)
        cell[i] = (char)(isspace(((const uint8_t *)bytes)[i]) ? ' ' : ((const char *)bytes)[i]);
    cell[length] = '\0';
    sheet->cells[sheet->count++] = (size_t)(text_trim(cell) - text);
    sheet->size += length + 1;
}

static void on_row(int end, void *context) {
    (void)end;
    struct sheet *sheet = context;
    if (sheet->result == 0 && sheet->count > 0)
        sheet->result = read_row(sheet);
    sheet->count = sheet->size = 0;
}

static int is_space(unsigned char c) {
    return c == ' ';
}

/* libcsv is given a line at a time, so that an error has its number. */
static int read_rows(struct sheet *sheet, char delimiter) {
    struct reader *reader = sheet->reader;
    CLEANUP(csv_free) struct csv_parser parser;
    csv_init(&parser, 0);
    csv_set_delim(&parser, (unsigned char)delimiter);
    csv_set_space_func(&parser, is_space);
    csv_set_blk_size(&parser, 1 << 20);
    reader->line = 0;
    for (const char *line = reader->next; *line && sheet->result == 0;) {
        const char *end = strchrnul(line, '\n');
        const size_t length = (size_t)(end - line) + (*end != '\0');
        reader->line++;
        if (csv_parse(&parser, line, length, on_cell, on_row, sheet) != length)
            return FAIL_MEMORY(reader->error);
        line += length;
    }
    csv_fini(&parser, on_cell, on_row, sheet);
    return sheet->result;
}

/* It is what stands beside the first group; a name or a title may have any of the others. */
static char find_delimiter(const char *text) {
    for (struct span group = address_scan_group(text, text); group.start;
         group = address_scan_group(text, group.start + group.length)) {
        const char *before = group.start;
        while (before > text && !strchr(DELIMITERS " \"\n", before[-1]))
            before--;
        while (before > text && strchr(" \"", before[-1]))
            before--;
        const char *after = group.start + strcspn(group.start, DELIMITERS " \"\n");
        after += strspn(after, " \"");
        if (before > text && strchr(DELIMITERS, before[-1]))
            return before[-1];
        if (*after && strchr(DELIMITERS, *after))
            return *after;
        group.length = (size_t)(after - group.start);
    }
    return ',';
}

int csv_read(struct reader *reader) {
    AUTO_FREE struct sheet *sheet = calloc(1, sizeof(*sheet));
    if (!sheet)
        return FAIL_MEMORY(reader->error);
    const char delimiter = find_delimiter(reader->next);
    sheet->reader = reader;
    sheet->surveying = true;
    int r = read_rows(sheet, delimiter);
    sheet->surveying = false;
    if (r == 0)
        r = read_rows(sheet, delimiter);
    free(sheet->text);
    return r < 0 ? r : !sheet->has_other_cells;
}
