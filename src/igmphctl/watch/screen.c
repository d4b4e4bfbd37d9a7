#include "igmphctl/watch/screen.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <math.h>
#include <unistd.h>

enum {
    COLOUR_FLOWING = 1,
    COLOUR_SILENT,
    COLOUR_DAMAGED,
    RATES_WIDTH = 23,
    HISTORY_MIN = 7,
    STATE_WIDTH_MAX = 22, /* that is taken from the names, where the history shows faults */
    FLOWING_ROWS_MIN = 3, /* which rows in trouble never push off the screen */
    LINES_AROUND = 3,     /* totals, heading and keys */
    ROW_END_WIDTH = 23,
};

#define ROW_START "%-*.*s%6s %6s %8s "
#define ROW_END "  %-15s %5s"

/* Whatever writes to the terminal runs in a thread, since ncurses blocks. */
static void *set_up_terminal(UNUSED void *context) {
    cbreak();
    noecho();
    nodelay(stdscr, true);
    keypad(stdscr, true);
    curs_set(0);
    return NULL;
}

int screen_open(struct screen *screen, FILE *terminal, struct error *error) {
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return FAIL(error, -ENOTTY, "top needs a terminal; --once prints one sample");
    setlocale(LC_CTYPE, "");
    screen->terminal = newterm(NULL, terminal, stdin);
    if (!screen->terminal)
        return FAIL(error, -ENOTTY, "cannot use this terminal; check $TERM, or give --once");
    const char *no_colour = getenv("NO_COLOR");
    screen->unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
    screen->colour = !(no_colour && *no_colour) && has_colors() && start_color() == OK &&
                     use_default_colors() == OK;
    if (screen->colour) {
        init_pair(COLOUR_FLOWING, COLOR_GREEN, -1);
        init_pair(COLOUR_SILENT, COLOR_RED, -1);
        init_pair(COLOUR_DAMAGED, COLOR_YELLOW, -1);
    }
    thread_poll(&screen->writing, set_up_terminal, NULL, true);
    return 0;
}

/* With a terminal as its argument, it gives that terminal back. */
static void *write_to_terminal(void *closing) {
    if (closing) {
        endwin();
        delscreen(closing);
    } else {
        doupdate();
    }
    return NULL;
}

bool screen_is_ready(struct screen *screen) {
    return !screen->writing.is_running || thread_poll(&screen->writing, NULL, NULL, true);
}

bool screen_close(struct screen *screen) {
    if (screen->terminal && screen_is_ready(screen)) {
        thread_poll(&screen->writing, write_to_terminal, screen->terminal, true);
        screen->terminal = NULL;
    }
    return !screen->terminal && screen_is_ready(screen);
}

static size_t page_rows(void) {
    return (size_t)MAX(LINES - LINES_AROUND, 1);
}

static void act_on(struct screen *screen, int key) {
    const size_t back = key == KEY_UP || key == 'k' ? 1 : key == KEY_PPAGE ? page_rows() : 0;
    screen->first_row -= MIN(screen->first_row, back);
    if (key == KEY_DOWN || key == 'j')
        screen->first_row++;
    if (key == KEY_NPAGE || key == ' ')
        screen->first_row += MAX(screen->rows_in_turn, 1);
    if (key == KEY_END || key == 'G')
        screen->first_row = SIZE_MAX / 2;
    if (key == 's')
        screen->view.order = (screen->view.order + 1) % ORDER_COUNT;
    if (key == 'r')
        screen->view.is_reversed = !screen->view.is_reversed;
    if (key == 'l')
        screen->view.shows_legs = !screen->view.shows_legs;
    if (key == KEY_HOME || key == 'g' || key == 's' || key == 'r')
        screen->first_row = 0;
}

enum screen_input screen_read_keys(struct screen *screen) {
    enum screen_input input = INPUT_NONE;
    for (int key; (key = getch()) != ERR; input = INPUT_CHANGED) {
        if (key == 'q')
            return INPUT_QUIT;
        act_on(screen, key);
    }
    return input;
}

/* Cuts at the right edge, where ncurses would wrap. */
static void put(const char *text) {
    const int room = COLS - 1 - getcurx(stdscr);
    if (room > 0)
        addnstr(text, room);
}

static void use_colour(const struct screen *screen, short pair) {
    if (screen->colour)
        color_set(pair, NULL);
}

static void draw_history(const struct screen *screen, const float *history, int width) {
    static const char *const blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇"};
    static const char *const plain[] = {" ", "_", ".", ":", "-", "=", "*", "#"};
    float peak = 0;
    for (int i = 0; i < width; i++)
        peak = MAX(peak, history[i]);
    for (int i = width - 1; i >= 0 && getcurx(stdscr) < COLS - 1; i--) {
        const int level = history[i] > 0 ? 1 + (int)(history[i] / peak * 6.49F) : 0;
        addstr((screen->unicode ? blocks : plain)[level]);
    }
}

struct column_widths {
    int group, name, interface, history;
};

static void put_channel(const struct screen *screen, const char *group, const char *name,
                        struct column_widths layout) {
    char text[ESCAPED_SIZE(NAME_TEXT_MAX)];
    snprintf(text, sizeof(text), "%-*s ", layout.group, group);
    put(text);
    if (name && !screen->unicode)
        name = escape_bytes(text, sizeof(text), name, strlen(name));
    addstr(channel_text_cell(name, layout.name).text);
}

static struct error describe_trouble(const struct stream_row *row) {
    struct error words = service_output_brief(row->report, row->faults);
    if (!words.text[0] && stream_row_is_in_trouble(row))
        error_format(&words, "%s", liveness_state_name(row->state));
    else if (!words.text[0] && row->status && row->status->figures.has_skew)
        error_format(&words, "ok, skew %s",
                     stats_output_time(fabs(row->status->figures.skew_s)).text);
    return words;
}

static void draw_row(const struct screen *screen, const struct channel_table *table,
                     const struct stream_row *row, struct column_widths layout) {
    const struct row_cells text = stream_rows_describe(table, row);
    char interface[ESCAPED_SIZE(IF_NAMESIZE)];
    char cells[160];
    escape_bytes(interface, sizeof(interface), row->link->name, strlen(row->link->name));
    snprintf(cells, sizeof(cells), ROW_START, layout.interface, layout.interface,
             row->status ? "-" : interface, text.packets, text.bits, text.lost);
    if (stream_row_is_in_trouble(row))
        use_colour(screen, row->state == STATE_SILENT ? COLOUR_SILENT : COLOUR_DAMAGED);
    put_channel(screen, text.group, stream_row_title(row), layout);
    put(cells);
    if (stream_row_is_in_trouble(row) || !row->stream) {
        snprintf(cells, sizeof(cells), "%*.*s", layout.history, layout.history,
                 describe_trouble(row).text);
        put(cells);
    } else {
        use_colour(screen, COLOUR_FLOWING);
        draw_history(screen, row->stream->history, layout.history);
        use_colour(screen, 0);
    }
    snprintf(cells, sizeof(cells), ROW_END, text.source, text.last);
    put(cells);
    use_colour(screen, 0);
}

static void draw_totals(const struct channel_table *table, const struct stream_rows *rows,
                        uint64_t drops) {
    double packet_rate = 0;
    double bit_rate = 0;
    size_t flowing = 0;
    for (size_t i = 0; i < table->count; i++) {
        packet_rate += table->groups[i].meter.packet_rate;
        bit_rate += table->groups[i].meter.bit_rate;
    }
    for (size_t i = 0; i < rows->count; i++)
        flowing += (rows->all[i].stream || rows->all[i].status) && rows->all[i].leg == LEG_NONE &&
                   !stream_row_is_in_trouble(&rows->all[i]);
    char packets[16];
    char bits[16];
    char line[200];
    char unprotected[40] = "";
    if (rows->unprotected > 0)
        snprintf(unprotected, sizeof(unprotected), "%zu unprotected, ", rows->unprotected);
    stats_write_rate(packets, packet_rate);
    stats_write_rate(bits, bit_rate);
    snprintf(line, sizeof(line),
             "%zu group%s, %zu silent, %zu damaged, %s%zu%s ok  %s pkt/s  %s bit/s  our drops: %ju",
             table->listed_groups, util_plural(table->listed_groups), rows->silent, rows->damaged,
             unprotected, flowing, table->packets_past_limit > 0 ? "+" : "", packets, bits,
             (uintmax_t)drops);
    attron(A_BOLD);
    put(line);
    attroff(A_BOLD);
}

/* The names may push the sources off the screen, but not the state. */
static struct column_widths make_layout(const struct channel_table *table,
                                        const struct stream_rows *rows) {
    struct column_widths layout = {.group = (int)strlen("GROUP"),
                                   .interface = (int)strlen("IFACE")};
    bool has_ports = false;
    int name_width = 0;
    int pair_width = 0;
    int state_width = HISTORY_MIN;
    FOR_EACH (row, rows->all, rows->count) {
        const int name = channel_text_name_width(stream_row_title(row));
        const int state = stream_row_is_in_trouble(row) || row->status
                              ? (int)strlen(describe_trouble(row).text)
                              : 0;
        has_ports |= row->port != PORT_ANY;
        name_width = MAX(name_width, name);
        state_width = MAX(state_width, MIN(state, STATE_WIDTH_MAX));
        const int group = (int)strlen(address_format(row->address).text);
        const int of_pair = row->status || row->leg != LEG_NONE
                                ? (int)strlen(stream_rows_describe(table, row).group)
                                : 0;
        pair_width = MAX(pair_width, of_pair);
        const int interface = (int)strlen(row->link->name);
        layout.group = MAX(layout.group, group);
        layout.interface = MAX(layout.interface, interface);
    }
    layout.group += has_ports ? (int)strlen(":65535") : 0;
    layout.group = MAX(layout.group, pair_width);
    const int room = COLS - 1 - (layout.group + 1) - layout.interface - RATES_WIDTH;

    layout.name = MAX(MIN(name_width, room - state_width - 1), 0);
    layout.history = room - layout.name - (layout.name > 0) - ROW_END_WIDTH;
    layout.history = MIN(MAX(layout.history, state_width), WATCH_HISTORY);
    return layout;
}

/* Sound rows make way for rows in trouble further down. Returns how many rows were moved up. */
static size_t draw_rows(struct screen *screen, const struct channel_table *table,
                        const struct stream_rows *rows, struct column_widths layout) {
    const size_t page = MIN(page_rows(), rows->count);
    screen->first_row = MIN(screen->first_row, rows->count - page);
    size_t troubled = 0;
    for (size_t i = screen->first_row; i < rows->count; i++)
        troubled += stream_row_is_in_trouble(&rows->all[i]);
    size_t flowing_left = MAX(page - MIN(troubled, page), FLOWING_ROWS_MIN);
    size_t drawn = 0;
    screen->rows_in_turn = 0;
    for (size_t i = screen->first_row; i < rows->count && drawn < page; i++) {
        if (!stream_row_is_in_trouble(&rows->all[i]) && flowing_left == 0)
            continue;
        flowing_left -= !stream_row_is_in_trouble(&rows->all[i]);
        screen->rows_in_turn += i == screen->first_row + drawn;
        if (move((int)drawn++ + 2, 0) == OK)
            draw_row(screen, table, &rows->all[i], layout);
    }
    return drawn - screen->rows_in_turn;
}

int screen_draw(struct screen *screen, const struct channel_table *table, uint64_t drops,
                const char *trouble) {
    CLEANUP(stream_rows_clear) struct stream_rows rows = {0};
    if (stream_rows_with_pairs(&rows, table, screen->view) < 0)
        return -ENOMEM;
    const struct column_widths layout = make_layout(table, &rows);
    char line[512];
    erase();
    draw_totals(table, &rows, drops);
    if (move(1, 0) == OK) {
        put_channel(screen, "GROUP", "NAME", layout);
        snprintf(line, sizeof(line), ROW_START "%-*s" ROW_END, layout.interface, layout.interface,
                 "IFACE", "PKT/S", "BIT/S", "LOST", layout.history, "HISTORY", "SOURCE", "LAST");
        put(line);
        mvchgat(1, 0, -1, A_REVERSE, 0, NULL);
    }
    const size_t raised = draw_rows(screen, table, &rows, layout);
    char more[48] = "";
    if (raised > 0)
        snprintf(more, sizeof(more), " and %zu more", raised);
    if (trouble)
        escape_bytes(line, sizeof(line), trouble, strlen(trouble));
    else
        snprintf(line, sizeof(line),
                 "%zu-%zu%s of %zu   %s%ss sort: %s%s   r reverse%s   arrows scroll   q quit",
                 screen->first_row + (rows.count > 0), screen->first_row + screen->rows_in_turn,
                 more, rows.count, screen->notice, screen->notice[0] ? "   " : "",
                 stream_rows_order_name(screen->view.order),
                 screen->view.is_reversed ? " (rev)" : "",
                 table->pair_count > 0 ? "   l legs" : "");
    if (LINES > LINES_AROUND && move(LINES - 1, 0) == OK)
        put(line);
    wnoutrefresh(stdscr);
    thread_poll(&screen->writing, write_to_terminal, NULL, true);
    return 0;
}
