#include "view/screen.h"

#include "base/escape.h"
#include "client/names.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <string.h>
#include <unistd.h>

enum {
    PAIR_FLOWING = 1,
    PAIR_SILENT,
    BEFORE_SOURCES = 15 + 1 + 1 + 16 + 7 + 1,
    LINES_AROUND = 3,                      /* totals, heading and keys */
    FIXED_WIDTH = 15 + 7 + 8 + 2 + 20 + 7, /* a row without its interface and history */
};

#define ROW_START "%-*.*s%6s  %6s  "
#define ROW_END "  %-18s %5s"

int screen_open(struct screen *screen, struct error *error) {
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return FAIL(error, -ENOTTY, "top needs a terminal; --once prints one sample");
    setlocale(LC_CTYPE, "");
    screen->terminal = newterm(NULL, stdout, stdin);
    if (!screen->terminal)
        return FAIL(error, -ENOTTY, "cannot use this terminal; check $TERM, or give --once");
    const char *no_colour = getenv("NO_COLOR");
    screen->unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
    screen->colour = !(no_colour && *no_colour) && has_colors() && start_color() == OK &&
                     use_default_colors() == OK;
    if (screen->colour) {
        init_pair(PAIR_FLOWING, COLOR_GREEN, -1);
        init_pair(PAIR_SILENT, COLOR_RED, -1);
    }
    cbreak();
    noecho();
    nodelay(stdscr, true);
    keypad(stdscr, true);
    curs_set(0);
    return 0;
}

void screen_close(struct screen *screen) {
    if (!screen->terminal)
        return;
    endwin();
    delscreen(screen->terminal);
    screen->terminal = NULL;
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
        screen->first_row += page_rows();
    if (key == KEY_END || key == 'G')
        screen->first_row = TRAFFIC_GROUPS_MAX;
    if (key == 's')
        screen->order = (screen->order + 1) % ORDER_COUNT;
    if (key == 'r')
        screen->reversed = !screen->reversed;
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

static void draw_history(const struct screen *screen, const struct flow *flow, int width) {
    static const char *const blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇"};
    static const char *const plain[] = {" ", "_", ".", ":", "-", "=", "*", "#"};
    float peak = 0;
    for (int i = 0; i < width; i++)
        peak = MAX(peak, flow->history[i]);
    for (int i = width - 1; i >= 0 && getcurx(stdscr) < COLS - 1; i--) {
        const int level = flow->history[i] > 0 ? 1 + (int)(flow->history[i] / peak * 6.49F) : 0;
        addstr((screen->unicode ? blocks : plain)[level]);
    }
}

struct layout {
    int channel, name, history;
};

static void put_group(const struct screen *screen, const char *group, const char *channel,
                      struct layout layout) {
    char text[ESCAPED_SIZE(LIST_NAME_MAX)];
    snprintf(text, sizeof(text), "%-15s ", group);
    put(text);
    if (channel && !screen->unicode)
        channel = escape_bytes(text, sizeof(text), channel, strlen(channel));
    addstr(names_cell(channel, layout.channel).text);
}

static void draw_row(const struct screen *screen, const struct traffic *traffic,
                     const struct flow *flow, struct layout layout) {
    const struct flow_text text = traffic_describe(traffic, flow);
    const bool silent = traffic_is_silent(traffic, flow);
    char name[ESCAPED_SIZE(IF_NAMESIZE)];
    char cells[160];
    escape_bytes(name, sizeof(name), flow->interface, strlen(flow->interface));
    snprintf(cells, sizeof(cells), ROW_START, layout.name, layout.name, name, text.packets,
             text.bits);
    use_colour(screen, silent ? PAIR_SILENT : 0);
    put_group(screen, address_format(flow->group).text,
              list_name_of(screen->names, flow->group, NULL), layout);
    put(cells);
    if (silent) {
        snprintf(cells, sizeof(cells), "%*s", layout.history, "silent");
        put(cells);
    } else {
        use_colour(screen, PAIR_FLOWING);
        draw_history(screen, flow, layout.history);
        use_colour(screen, 0);
    }
    snprintf(cells, sizeof(cells), ROW_END, text.sources, text.last);
    put(cells);
    use_colour(screen, 0);
}

/* Also finds the widths of the columns, since it looks at every flow. */
static struct layout draw_totals(const struct screen *screen, const struct traffic *traffic,
                                 uint64_t drops) {
    double packet_rate = 0;
    double bit_rate = 0;
    size_t silent = 0;
    size_t name = strlen("IFACE");
    for (size_t i = 0; i < traffic->count; i++) {
        packet_rate += traffic->flows[i].packet_rate;
        bit_rate += traffic->flows[i].bit_rate;
        silent += traffic_is_silent(traffic, &traffic->flows[i]);
        name = MAX(name, strlen(traffic->flows[i].interface));
    }
    char packets[16];
    char bits[16];
    char line[160];
    traffic_write_rate(packets, packet_rate);
    traffic_write_rate(bits, bit_rate);
    snprintf(line, sizeof(line),
             "%zu group%s, %zu silent   %s pkt/s   %s bit/s   capture drops: %ju", traffic->count,
             util_plural(traffic->count), silent, packets, bits, (uintmax_t)drops);
    attron(A_BOLD);
    put(line);
    attroff(A_BOLD);
    /* The names may push the sources off the screen, but not the word "silent". */
    const int channel = MAX(MIN(screen->name_width, COLS - BEFORE_SOURCES - (int)name), 0);
    const int history = COLS - 1 - FIXED_WIDTH - (int)name - channel - (channel > 0);
    return (struct layout){channel, (int)name, MIN(MAX(history, 7), TRAFFIC_HISTORY)};
}

void screen_draw(struct screen *screen, const struct traffic *traffic, uint64_t drops,
                 const char *trouble) {
    const size_t rows = MIN(page_rows(), traffic->count);
    char line[512];
    screen->first_row = MIN(screen->first_row, traffic->count - rows);
    erase();
    const struct layout layout = draw_totals(screen, traffic, drops);
    if (move(1, 0) == OK) {
        put_group(screen, "GROUP", "NAME", layout);
        snprintf(line, sizeof(line), ROW_START "%-*s" ROW_END, layout.name, layout.name, "IFACE",
                 "PKT/S", "BIT/S", layout.history, "HISTORY", "SOURCES", "LAST");
        put(line);
        mvchgat(1, 0, -1, A_REVERSE, 0, NULL);
    }
    for (size_t i = 0; i < rows && move((int)i + 2, 0) == OK; i++)
        draw_row(screen, traffic, traffic->shown[screen->first_row + i], layout);
    if (trouble)
        escape_bytes(line, sizeof(line), trouble, strlen(trouble));
    else
        snprintf(line, sizeof(line),
                 "%zu-%zu of %zu   %s%ss sort: %s%s   r reverse   arrows scroll   q quit",
                 screen->first_row + (rows > 0), screen->first_row + rows, traffic->count,
                 screen->notice, screen->notice[0] ? "   " : "", traffic_order_name(screen->order),
                 screen->reversed ? " (rev)" : "");
    if (LINES > LINES_AROUND && move(LINES - 1, 0) == OK)
        put(line);
    refresh();
}
