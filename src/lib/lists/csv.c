/*
 * Tables, as spreadsheets save them. Each cell is judged by what it holds. Its column only says
 * whether an address is a source, a number a port, and something like an address a mistyped group.
 */
#include "lib/lists/csv.h"

#include "lib/lists/cell_number.h"

#include <ctype.h>
#include <strings.h>

static bool is_number(const char *cell) {
    uint32_t number;
    return !cell[strspn(cell, "0123456789.:")] || cell_number_read(cell, UINT32_MAX, &number);
}

static bool is_unicast(const char *cell) {
    uint32_t address;
    return address_scan_is_dotted(cell) &&
           address_parse(cell, strcspn(cell, ":/ "), &address, NULL) == 0 && address < GROUP_BASE;
}

static bool is_url(const char *cell) {
    return address_scan_is_url((struct span){cell, strcspn(cell, " ")});
}

/* Returns how good a name a cell is. One of 0 is none. */
static int rank_name(const struct sheet *sheet, size_t index, bool follows_group) {
    const struct column *column = &sheet->columns.all[index];
    const char *cell = row_cell(&sheet->row, index);
    if (!cell[0] || row_is_error_value(cell) || column->is_port)
        return 0;
    if (column->is_name)
        return 5;
    if (column->is_source)
        return !column->has_addresses && !is_number(cell);
    if (is_url(cell) || is_unicast(cell))
        return 0;
    if (!is_number(cell))
        return !column->has_groups ? 4 : column->has_title ? 0 : 3;
    if (follows_group || (column->has_title && !column->is_channel))
        return 0;
    return column->words >= column->numbers && !column->has_title ? 4 : 2;
}

/* Returns NULL if the row has no name. */
static const char *name_of_row(const struct sheet *sheet, const bool *is_group) {
    const char *name = NULL;
    bool follows_group = false;
    int best = 0;
    for (size_t i = 0; i < sheet->row.count; i++) {
        const int rank = is_group[i] ? 0 : rank_name(sheet, i, follows_group);
        follows_group |= is_group[i];
        name = rank > best ? row_cell(&sheet->row, i) : name;
        best = MAX(best, rank);
    }
    return name;
}

static bool means_any(const char *cell) {
    static const char *const words[] = {"", "*", "-", "any", "n/a", "0.0.0.0", "0.0.0.0/0"};
    bool found = false;
    for (size_t i = 0; i < ARRAY_LENGTH(words); i++)
        found |= strcasecmp(cell, words[i]) == 0;
    return found;
}

/* Returns 1 if the cell has a subnet, which IGMP cannot ask for. */
static int read_sources(struct reader *reader, const struct column *column, const char *cell,
                        struct sources *sources) {
    if (means_any(cell) || address_scan_starts_group(cell))
        return 0;
    if (!isdigit((uint8_t)cell[0]) || !strchr(cell, '.')) {
        if (column->has_addresses || strpbrk(cell, ".:"))
            reader_skip(reader, SKIP_SOURCE_TEXT);
        return 0;
    }
    bool has_subnet = false;
    for (size_t length; *cell; cell += length + strspn(cell + length, " ,;")) {
        length = strcspn(cell, " ,;");
        const size_t end = strcspn(cell, " ,;:/");
        uint32_t bits = 32;
        const bool has_prefix =
            cell[end] == '/' && util_parse_number(cell + end + 1, length - end - 1, 32, &bits);
        const int r = group_text_add_source(
            sources, (struct span){cell, cell[end] == '/' && !has_prefix ? length : end},
            reader->error);
        if (r < 0)
            return r;
        has_subnet |= bits < 32;
    }
    return has_subnet;
}

/* Gives an entry the sources in one column, or with COLUMN_NONE those of the whole row. */
static int set_sources(struct reader *reader, const struct sheet *sheet, size_t index,
                       struct list_entry *entry) {
    struct sources sources;
    sources.count = 0;
    bool has_subnet = false;
    const size_t end = index == COLUMN_NONE ? sheet->row.count : index + 1;
    for (size_t i = index == COLUMN_NONE ? 0 : index; i < end; i++) {
        const struct column *column = &sheet->columns.all[i];
        const int r = column->is_source
                          ? read_sources(reader, column, row_cell(&sheet->row, i), &sources)
                          : 0;
        if (r < 0)
            return r;
        has_subnet |= r > 0;
    }
    if (has_subnet) {
        reader_skip(reader, SKIP_SOURCE_SUBNET);
        sources.count = 0;
    }
    return list_set_sources(reader->list, entry, &sources, reader->error);
}

static uint16_t port_of(struct reader *reader, const struct sheet *sheet, size_t index) {
    const struct column *columns = sheet->columns.all;
    const bool is_titled = columns[index].port != COLUMN_NONE;
    const char *cell = row_cell(&sheet->row, is_titled ? columns[index].port : index + 1);
    uint32_t port = PORT_ANY;
    const bool is_port = cell_number_read(cell, UINT16_MAX, &port);
    if (!is_titled)
        return is_port && port >= PORT_GUESSED_MIN && !columns[index + 1].has_title ? (uint16_t)port
                                                                                    : PORT_ANY;
    if (!is_port && !means_any(cell))
        reader_skip(reader, SKIP_PORT);
    return (uint16_t)port;
}

static bool may_be_mistyped(const char *cell) {
    return address_scan_is_dotted(cell) || address_scan_is_mangled(cell);
}

/* Counts or refuses a cell that has no group. Returns 1 if it has counted it. */
static int judge_other_cell(struct reader *reader, const struct sheet *sheet, size_t index,
                            bool row_has_group) {
    const struct column *column = &sheet->columns.all[index];
    const char *cell = row_cell(&sheet->row, index);
    const bool of_groups = (column->has_groups && !column->is_source && !column->is_remark) ||
                           (index == 0 && !row_has_group && sheet->columns.has_bare_groups);
    if (of_groups && !is_unicast(cell) && !is_url(cell) &&
        (may_be_mistyped(cell) || (!row_has_group && reader->line > sheet->columns.heading_ends &&
                                   column->has_title && address_scan_group(cell, cell).start)))
        return FAIL(reader->error, -EINVAL, "%.48s: not a group, though its column has groups",
                    cell);
    reader_pass_over(reader, cell);
    if (is_unicast(cell) && row_has_group && !of_groups) {
        if (!column->is_source)
            reader_skip(reader, SKIP_LOOSE_ADDRESS);
        return 1;
    }
    if (!(is_unicast(cell) || is_url(cell)) || (!of_groups && column->has_title))
        return 0;
    reader_skip(reader, SKIP_NOT_MULTICAST);
    return 1;
}

/* The rule under a header of Markdown is as good as empty. */
static bool is_empty(const char *cell) {
    return !cell[strspn(cell, "-=:+ ")];
}

static int read_row_without_group(struct reader *reader, const struct sheet *sheet) {
    bool is_filled = false;
    bool is_counted = false;
    bool has_address = false;
    for (size_t i = 0; i < sheet->row.count; i++) {
        const int r = judge_other_cell(reader, sheet, i, false);
        if (r < 0)
            return r;
        is_counted |= r > 0;
        is_filled |= !is_empty(row_cell(&sheet->row, i));
        has_address |= is_unicast(row_cell(&sheet->row, i));
    }
    const char *line = reader->line_start + strspn(reader->line_start, " ");
    if (!is_counted && address_scan_is_mangled(line) && line[3] == ',' &&
        (sheet->columns.has_bare_groups || sheet->columns.all[0].has_groups))
        return FAIL(reader->error, -EINVAL, "%.*s: not a group; write it with dots",
                    (int)MIN(strcspn(line, "\n"), 48), line);
    if (!is_counted && is_filled && (has_address || reader->line > sheet->columns.heading_ends))
        reader_skip(reader, SKIP_NO_GROUP);
    return 0;
}

/* A source whose own column of groups is empty belongs to nothing. */
static void count_loose_sources(struct reader *reader, const struct sheet *sheet,
                                const bool *is_used) {
    for (size_t i = 0; i < sheet->row.count; i++)
        if (sheet->columns.all[i].is_source && !is_used[i] && is_unicast(row_cell(&sheet->row, i)))
            reader_skip(reader, SKIP_LOOSE_ADDRESS);
}

/* `starts` has the place of each cell's first entry, and then the end of the last cell's. */
static int take_pairs(struct reader *reader, const struct sheet *sheet, const size_t *starts) {
    const size_t count = sheet->row.count;
    int r = 0;
    for (size_t a = 0; r == 0 && a < count; a++) {
        const size_t b = sheet->columns.all[a].leg_b;
        if (b != COLUMN_NONE)
            r = reader_take_pair(
                reader, (struct entry_span){starts[a], starts[a + 1]},
                (struct entry_span){starts[MIN(b, count)], starts[MIN(b + 1, count)]},
                reader->line);
    }
    return r;
}

static int read_row_with_groups(struct reader *reader, const struct sheet *sheet,
                                const bool *is_group) {
    const char *name = name_of_row(sheet, is_group);
    bool is_used[ROW_CELLS_MAX];
    memset(is_used, 0, sheet->row.count);
    struct list_entry of_row = {0};
    size_t starts[ROW_CELLS_MAX + 1];
    bool uses_all = false;
    int r = 0;
    for (size_t i = 0; r >= 0 && i < sheet->row.count; i++) {
        if (sheet->columns.has_legs)
            starts[i] = list_seal(reader->list);
        if (!is_group[i]) {
            r = judge_other_cell(reader, sheet, i, true);
            continue;
        }
        const size_t source = sheet->columns.all[i].source;
        struct list_entry entry = of_row;
        if (source != COLUMN_NONE || !uses_all)
            r = set_sources(reader, sheet, source, &entry);
        if (source == COLUMN_NONE)
            of_row = entry;
        else
            is_used[source] = true;
        uses_all |= source == COLUMN_NONE;
        entry.port = port_of(reader, sheet, i);
        if (r >= 0)
            r = reader_take_items(reader, row_cell(&sheet->row, i), entry, name);
    }
    if (!uses_all)
        count_loose_sources(reader, sheet, is_used);
    if (r < 0 || !sheet->columns.has_legs)
        return MIN(r, 0);
    starts[sheet->row.count] = list_seal(reader->list);
    return take_pairs(reader, sheet, starts);
}

int csv_read_row(struct reader *reader, struct sheet *sheet) {
    const struct row *row = &sheet->row;
    int r = row_read(&sheet->row, reader->line_start, sheet->columns.delimiter, reader->error);
    if (r < 0)
        return r;
    bool is_group[ROW_CELLS_MAX];
    bool has_group = false;
    for (size_t i = 0; i < row->count; i++)
        has_group |= is_group[i] = address_scan_starts_group(row_cell(row, i));
    if (!row_is_comment(row_cell(row, 0)))
        r = has_group ? read_row_with_groups(reader, sheet, is_group)
                      : read_row_without_group(reader, sheet);
    else if (has_group && sheet->columns.has_header && !isalpha((uint8_t)row_cell(row, 0)[1]))
        for (size_t i = 1; i < row->count; i++) /* the first cell may be a number, as in #1 */
            reader_pass_over(reader, row_cell(row, i));
    reader->next = row->end;
    reader->line += row->lines - 1;
    return r;
}

int csv_open(struct sheet **sheet, struct reader *reader, const char *text) {
    *sheet = calloc(1, sizeof(**sheet));
    if (!*sheet)
        return FAIL_MEMORY(reader->error);
    row_init(&(*sheet)->row);
    return columns_survey(&(*sheet)->columns, &(*sheet)->row, text, &reader->line, reader->error);
}

void csv_close(struct sheet **sheet) {
    if (*sheet)
        row_clear(&(*sheet)->row);
    free(*sheet);
}

static int read_line(struct reader *reader, UNUSED char *line, void *sheet) {
    return csv_read_row(reader, sheet);
}

int csv_read(struct reader *reader) {
    CLEANUP(csv_close) struct sheet *sheet = NULL;
    const int r = csv_open(&sheet, reader, reader->next);
    return r < 0 ? r : reader_read_lines(reader, read_line, sheet);
}
