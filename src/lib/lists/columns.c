#include "lib/lists/columns.h"

#include <ctype.h>
#include <strings.h>

static const char *const source_words[] = {"source", "src", "sender", NULL};
static const char *const name_words[] = {"name", "title", NULL};
static const char *const remark_words[] = {"note", "comment", "remark", "descr", NULL};
static const char *const group_words[] = {"group", "multicast", "mcast", NULL};
static const char *const address_words[] = {"dress", "url", NULL};
static const char *const foreign_port_words[] = {"switch",   "tcp",    "rtcp",    "fec",
                                                 "recovery", "replay", "retrans", NULL};

static bool has_word(const char *cell, const char *const *words) {
    while (*words && !strcasestr(cell, *words))
        words++;
    return *words != NULL;
}

/* "Port", "UDP ports", "DstPort" and "dport" have the word; "Sport" and "Portugal" do not. */
static bool has_word_port(const char *cell) {
    static const char *const prefixes[] = {"", "d", "dst", "dest", "udp", "rtp", "mcast"};
    for (const char *at = cell; (at = strcasestr(at, "port")); at++) {
        const char *start = at;
        while (start > cell && at - start < 8 && isalpha((uint8_t)start[-1]))
            start--;
        bool starts = start < at && at[0] == 'P' && islower((uint8_t)at[-1]);
        for (size_t i = 0; i < ARRAY_LENGTH(prefixes); i++)
            starts |= strlen(prefixes[i]) == (size_t)(at - start) &&
                      strncasecmp(start, prefixes[i], strlen(prefixes[i])) == 0;
        if (starts && (!isalpha((uint8_t)at[4]) || !isalpha((uint8_t)at[5]) ||
                       strncasecmp(at + 4, "n", 1) == 0))
            return true;
    }
    return false;
}

/* A word ends at anything but a letter, and before a capital that follows a small letter. */
static enum leg read_leg(const char *cell) {
    static const char *const words[] = {"a", "b", "red", "blue", "primary", "secondary"};
    unsigned legs = 0;
    for (const char *start = cell, *end; *start; start = end) {
        for (end = start + 1; isalpha((uint8_t)*start) && isalpha((uint8_t)*end) &&
                              !(isupper((uint8_t)*end) && islower((uint8_t)end[-1]));)
            end++;
        for (size_t i = 0; i < ARRAY_LENGTH(words); i++)
            if (strlen(words[i]) == (size_t)(end - start) &&
                strncasecmp(start, words[i], (size_t)(end - start)) == 0)
                legs |= i % 2 == 0 ? LEG_A : LEG_B;
    }
    return legs == LEG_A ? LEG_A : legs == LEG_B ? LEG_B : LEG_NONE;
}

struct column columns_read_title(const char *cell) {
    const bool of_sender = has_word(cell, source_words) && !strcasestr(cell, "resource");
    return (struct column){
        .has_title = cell[0],
        .is_source = of_sender && !strcasestr(cell, "port"),
        .is_port = has_word_port(cell) && !of_sender && !has_word(cell, foreign_port_words),
        .is_name = has_word(cell, name_words),
        .is_channel = strcasestr(cell, "chan") != NULL,
        .is_remark = has_word(cell, remark_words),
        .is_group = has_word(cell, group_words),
        .is_address = has_word(cell, group_words) || has_word(cell, address_words) ||
                      strcasecmp(cell, "ip") == 0,
    };
}

struct survey {
    struct columns *columns;
    bool has_data;
    size_t header_score, header_cells;
    bool has_wide_title;
};

static void take_header(struct survey *survey, const struct row *row, bool adds) {
    struct columns *columns = survey->columns;
    for (size_t i = 0; i < MAX(row->count, survey->header_cells); i++) {
        struct column *column = &columns->all[i];
        const struct column before = adds ? *column : (struct column){0};
        *column = columns_read_title(row_cell(row, i));
        column->has_title |= before.has_title;
        column->is_source |= before.is_source;
        column->is_port |= before.is_port;
        column->is_name |= before.is_name;
        const enum leg leg = read_leg(row_cell(row, i));
        column->leg = leg != LEG_NONE ? leg : before.leg;
    }
    survey->header_cells = row->count;
    columns->has_header = true;
}

/*
 * Of the rows above the first group, the header is the one with the most words that headers have. A
 * second such row of the same width only adds to it, so that it cannot take the sources away.
 */
static void survey_heading(struct survey *survey, const struct row *row, unsigned line,
                           size_t score_min) {
    struct columns *columns = survey->columns;
    const bool is_comment = row_is_comment(row_cell(row, 0));
    size_t filled = 0;
    size_t score = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row_cell(row, i);
        const struct column title = columns_read_title(cell);
        if (address_scan_is_dotted(cell) || address_scan_starts_url(cell))
            return;
        filled += cell[0] != '\0';
        score += title.is_source || title.is_port || title.is_name || title.is_channel ||
                 title.is_remark || title.is_address || read_leg(cell) != LEG_NONE;
        if (strcmp(cell, "#genre#") == 0) /* it heads a category of channels */
            score = 0;
    }
    if (filled > 1 && score >= score_min && score >= survey->header_score + is_comment) {
        const bool adds = survey->header_score > 1 && row->count == survey->header_cells;
        take_header(survey, row, adds);
        survey->header_score = score;
        columns->heading_ends = adds ? columns->heading_ends : line;
    } else if (!columns->has_header && !survey->has_wide_title && !is_comment) {
        /* It may be a header in words that we do not know. */
        survey->has_wide_title = filled > 1 && score_min == 1;
        columns->heading_ends = line;
    }
}

static void survey_row(struct survey *survey, const struct row *row) {
    struct columns *columns = survey->columns;
    const bool is_comment = row_is_comment(row_cell(row, 0));
    bool is_bare = true;
    bool has_group = false;
    size_t first_group = row->count;
    for (size_t i = 1; i < row->count; i++)
        is_bare &= !row_cell(row, i)[0];
    for (size_t i = 0; i < row->count && !is_comment; i++) {
        const char *cell = row_cell(row, i);
        const bool is_group = address_scan_starts_group(cell);
        const bool is_text = cell[0] && !is_group && !address_scan_is_dotted(cell);
        has_group |= is_group;
        first_group = is_group ? MIN(first_group, i) : first_group;
        columns->has_cell_before_group |= is_group && i > 0 && row_cell(row, 0)[0];
        columns->has_text |= is_text;
        /* A line with nothing but a group says nothing about the columns of the others. */
        *(is_bare ? &columns->has_bare_groups : &columns->all[i].has_groups) |= is_group;
    }
    for (size_t i = 0; has_group && i < row->count; i++)
        columns->all[i].has_addresses |= address_scan_is_dotted(row_cell(row, i)) &&
                                         !address_scan_starts_group(row_cell(row, i));
    for (size_t i = 0; has_group && i < first_group; i++) {
        const char *cell = row_cell(row, i);
        *(cell[strspn(cell, "0123456789")] ? &columns->all[i].words : &columns->all[i].numbers) +=
            cell[0] != '\0';
    }
    survey->has_data |= has_group;
}

/* Columns of sources or of ports go with those of groups in turn, if there are as many. */
static void pair_columns(struct columns *columns) {
    size_t sources[ROW_CELLS_MAX];
    size_t ports[ROW_CELLS_MAX];
    size_t source_count = 0;
    size_t port_count = 0;
    size_t group_count = 0;
    for (size_t i = 0; i < ROW_CELLS_MAX; i++) {
        struct column *column = &columns->all[i];
        column->is_port &= !column->has_groups;
        group_count += column->has_groups && !column->is_remark && !column->is_source;
        if (column->is_port)
            ports[port_count++] = i;
        if (column->is_source && column->has_groups && !column->has_addresses) {
            column->is_source = false; /* as in "Source URL" */
            group_count++;
        }
        if (column->is_source)
            sources[source_count++] = i;
    }
    for (size_t i = 0, nth = 0, next_port = 0; i < ROW_CELLS_MAX; i++) {
        struct column *column = &columns->all[i];
        const bool counts = column->has_groups && !column->is_remark && !column->is_source;
        while (next_port + 1 < port_count && ports[next_port] < i)
            next_port++;
        column->source = counts && source_count == group_count ? sources[nth] : COLUMN_NONE;
        column->port = port_count == 0                       ? COLUMN_NONE
                       : counts && port_count == group_count ? ports[nth]
                                                             : ports[next_port];
        nth += counts;
    }
}

static bool is_leg(const struct column *column, enum leg leg) {
    return column->leg == leg && column->has_groups && !column->is_remark && !column->is_source;
}

/* The columns of leg A go with those of leg B in turn. */
static void find_legs(struct columns *columns) {
    for (size_t a = 0, b = 0; a < ROW_CELLS_MAX; a++) {
        const bool is_a = is_leg(&columns->all[a], LEG_A);
        while (is_a && b < ROW_CELLS_MAX && !is_leg(&columns->all[b], LEG_B))
            b++;
        columns->all[a].leg_b = is_a && b < ROW_CELLS_MAX ? b++ : COLUMN_NONE;
        columns->has_legs |= columns->all[a].leg_b != COLUMN_NONE;
    }
}

int columns_survey(struct columns *columns, struct row *row, const char *text, unsigned *line,
                   struct error *error) {
    struct survey survey = {columns};
    columns->delimiter = row_find_delimiter(text);
    for (unsigned number = 1; *text; number += row->lines, text = row->end) {
        const int r = row_read(row, text, columns->delimiter, error);
        if (r < 0) {
            *line = number;
            return r;
        }
        survey_row(&survey, row);
        if (survey.has_data)
            continue;
        /* A header that was pasted in may have delimiters of its own, but so may a title. */
        const char own = text[strcspn(text, ROW_DELIMITERS "\n")];
        const bool is_split = row->count == 1 && row->lines == 1 && own && own != '\n' &&
                              own != columns->delimiter && row_read(row, text, own, error) == 0;
        survey_heading(&survey, row, number, is_split ? 2 : 1);
    }
    row->searched = NULL;
    pair_columns(columns);
    find_legs(columns);
    return 0;
}
