#include "igmphctl/watch/stream_columns.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/stats_output.h"

#include <string.h>

#define UNKNOWN "-"

static const struct {
    const char *heading;
    bool is_text, is_optional;
} formats[COLUMN_COUNT] = {
    [COLUMN_GROUP] = {"GROUP", true},
    [COLUMN_NAME] = {"NAME", true, true},
    [COLUMN_INTERFACE] = {"IFACE", true, true},
    [COLUMN_SOURCE] = {"SOURCE", true},
    [COLUMN_KIND] = {"KIND", true},
    [COLUMN_STATE] = {"STATE", true},
    [COLUMN_PACKET_RATE] = {"PKT/S"},
    [COLUMN_BIT_RATE] = {"BIT/S"},
    [COLUMN_LAST] = {"LAST"},
    [COLUMN_PACKETS] = {"PACKETS"},
    [COLUMN_LOST] = {"LOST"},
    [COLUMN_DUPLICATES] = {"DUP"},
    [COLUMN_REORDERED] = {"REORD"},
    [COLUMN_RESTARTS] = {"RESTARTS", false, true},
    [COLUMN_CONTINUITY] = {"CC-ERR"},
    [COLUMN_UNCERTAIN] = {"UNCERTAIN", false, true},
    [COLUMN_JITTER] = {"JITTER"},
    [COLUMN_GAP] = {"MAX-GAP"},
    [COLUMN_OUTAGES] = {"OUTAGES"},
};

struct cells {
    char text[COLUMN_COUNT][ESCAPED_SIZE(TRAFFIC_NAME_SIZE)];
    bool has_news[COLUMN_COUNT];
};

static void set_text(struct cells *cells, enum stream_column column, const char *text) {
    escape_text(cells->text[column], sizeof(cells->text[column]), text ? text : UNKNOWN);
    cells->has_news[column] = text;
}

static void set_count(struct cells *cells, enum stream_column column, bool is_known,
                      uint64_t count) {
    char text[24];
    snprintf(text, sizeof(text), "%ju", (uintmax_t)count);
    set_text(cells, column, is_known ? text : NULL);
    cells->has_news[column] = count > 0;
}

static void describe_figures(struct cells *cells, const struct figures *figures) {
    set_text(cells, COLUMN_KIND, figures->kind);
    set_count(cells, COLUMN_LOST, figures->has_numbers, figures->lost);
    set_count(cells, COLUMN_DUPLICATES, figures->has_numbers, figures->duplicates);
    set_count(cells, COLUMN_REORDERED, figures->has_numbers, figures->reordered);
    set_count(cells, COLUMN_RESTARTS, figures->has_numbers, figures->restarts);
    set_count(cells, COLUMN_CONTINUITY, figures->has_continuity, figures->continuity_errors);
    set_count(cells, COLUMN_UNCERTAIN, figures->has_numbers || figures->has_continuity,
              figures->uncertain);
    set_count(cells, COLUMN_OUTAGES, true, figures->outages);
    set_text(cells, COLUMN_JITTER,
             figures->has_jitter ? figures_report_time(figures->jitter_s).text : NULL);
    set_text(cells, COLUMN_GAP,
             figures->longest_gap_s > 0 ? figures_report_time(figures->longest_gap_s).text : NULL);
}

static void describe(struct cells *cells, const struct traffic *traffic,
                     const struct traffic_row *row) {
    const struct traffic_cells common = traffic_rows_describe(traffic, row);
    const struct link_tag tag = tapped_explain_tag(row->stream ? row->stream->tag : 0);
    char link[32];
    snprintf(link, sizeof(link), "%s=%u", tag.key ? tag.key : "", tag.number);
    set_text(cells, COLUMN_GROUP, common.group);
    set_text(cells, COLUMN_NAME, NULL);
    set_text(cells, COLUMN_INTERFACE, tag.key ? link : row->interface);
    set_text(cells, COLUMN_SOURCE, common.source);
    set_text(cells, COLUMN_STATE,
             row->stream && row->stream->is_replaced ? "replaced"
                                                     : condition_state_name(row->state));
    set_text(cells, COLUMN_PACKET_RATE, common.packets);
    set_text(cells, COLUMN_BIT_RATE, common.bits);
    set_text(cells, COLUMN_LAST, common.last);
    set_count(cells, COLUMN_PACKETS, true, row->meter->all_packets);
    describe_figures(cells, row->figures);
}

/* A width of 0 leaves a column out. */
static void print_row(const struct cells *cells, const char *name,
                      const enum stream_column *columns, const int *widths) {
    for (const enum stream_column *column = columns; *column != COLUMN_END; column++) {
        const int width = widths[*column];
        if (*column == COLUMN_NAME)
            fputs(names_cell(name, width).text, stdout);
        else if (column[1] == COLUMN_END)
            printf("%*s\n", formats[*column].is_text ? 0 : width, cells->text[*column]);
        else if (width > 0)
            printf("%*s  ", formats[*column].is_text ? -width : width, cells->text[*column]);
    }
}

void stream_table_print(const struct traffic *traffic, const struct traffic_rows *rows,
                        const enum stream_column *columns) {
    struct cells cells;
    int widths[COLUMN_COUNT] = {0};
    bool has_news[COLUMN_COUNT] = {0};
    for (size_t i = 0; i < rows->count; i++) {
        describe(&cells, traffic, &rows->all[i]);
        for (enum stream_column column = COLUMN_GROUP; column < COLUMN_COUNT; column++) {
            widths[column] = MAX(widths[column], (int)strlen(cells.text[column]));
            has_news[column] |= cells.has_news[column];
        }
    }
    for (enum stream_column column = COLUMN_GROUP; column < COLUMN_COUNT; column++) {
        set_text(&cells, column, formats[column].heading);
        widths[column] = formats[column].is_optional && !has_news[column]
                             ? 0
                             : MAX(widths[column], (int)strlen(formats[column].heading));
    }
    widths[COLUMN_NAME] = 0;
    for (size_t i = 0; i < rows->count; i++)
        widths[COLUMN_NAME] = MAX(widths[COLUMN_NAME], names_width_of(rows->all[i].name));
    print_row(&cells, formats[COLUMN_NAME].heading, columns, widths);
    for (size_t i = 0; i < rows->count; i++) {
        describe(&cells, traffic, &rows->all[i]);
        print_row(&cells, rows->all[i].name, columns, widths);
    }
}
