/* What the readers of the formats share. lists/read.h is the way in. */
#pragma once

#include "lib/base/text.h"
#include "lib/lists/list.h"
#include "lib/lists/list_access.h"

#define PORT_GUESSED_MIN 1024U /* a lower number is more likely an octet, or a channel's */

enum list_format {
    LIST_GUESS,
    LIST_PLAIN,
    LIST_M3U,
    LIST_XSPF,
    LIST_SDP,
    LIST_CSV,
    LIST_DVBLAST,
    LIST_SMCROUTE,
    LIST_JSON,
    LIST_SCAN,
    LIST_FORMAT_COUNT,
};

enum list_skip {
    SKIP_BAD_LINE,
    SKIP_NOT_MULTICAST,
    SKIP_IN_TEXT,
    SKIP_NO_GROUP,
    SKIP_NO_STREAM,
    SKIP_ROUTE,
    SKIP_EXCLUSION,
    SKIP_UNUSED,
    SKIP_SOURCE_SUBNET,
    SKIP_SOURCE_TEXT,
    SKIP_LOOSE_ADDRESS,
    SKIP_PORT,
    SKIP_UNCLEAR_PORT,
    SKIP_DISABLED,
    SKIP_PAIR,
    SKIP_OTHER_FILE,
    SKIP_EMPTY_FILE,
    SKIP_SCAN_SOURCE,
    SKIP_SCAN_PORT,
    SKIP_SCAN_RANGE,
    SKIP_COUNT,
};

/* What became of one file, with those that it includes. */
struct list_report {
    enum list_format format;
    size_t taken, pairs;
    bool has_names_or_ports;
    bool has_windows_1252; /* some name was not UTF-8 */
    bool has_bad_line;     /* for which it was refused */
    uint32_t skipped[SKIP_COUNT];
    char first_skipped[SKIP_COUNT][256]; /* FILE:LINE */
    char first_mistake[256];             /* of the bad lines that were skipped */
};

/* Groups that were passed over. That is worth a note only if the file does not give them anyway. */
struct mention {
    uint32_t first, last;
    unsigned line;
    enum list_skip why;
};

struct reader {
    struct list *list;
    struct list_report *report;
    struct error *error;
    const char *path;
    bool skips_bad;
    const char *next; /* the first line not yet read */
    const struct list_access *access;
    const char *line_start; /* of the last one that was, in the text */
    unsigned line;          /* its number */
    bool is_within_line;    /* `next` is a text that stands in that line of the file */
    char *buffer;
    size_t capacity;
    struct mention *mentions;
    size_t mention_count, mention_capacity;
};

/* How far a reader had come, so that a line is taken whole or not at all. */
struct reader_mark {
    struct list_mark list;
    size_t taken, pairs, mention_count;
    uint32_t skipped[SKIP_COUNT];
};

/* Returns an error about reader->line, or 0. */
typedef int format_reader(struct reader *reader);

format_reader mixed_read, m3u_read, xspf_read, sdp_read, csv_read, smcroute_read, json_list_read,
    any_text_read;

/* Reads one line, which it may change. -EINVAL is a mistake in that line alone. */
typedef int line_reader(struct reader *reader, char *line, void *context);

/* These are the whole reader of a format in which each line stands alone. */
line_reader plain_read_entry, dvblast_read_line;

/* Hands over each line that is not blank, trimmed and with spaces for tabs. */
int reader_read_lines(struct reader *reader, line_reader *read, void *context);

/* Returns where the reader stands now. */
static inline struct reader_mark reader_mark(const struct reader *reader) {
    struct reader_mark mark;
    mark.list = list_mark(reader->list);
    mark.taken = reader->report->taken;
    mark.pairs = reader->report->pairs;
    mark.mention_count = reader->mention_count;
    memcpy(mark.skipped, reader->report->skipped, sizeof(mark.skipped));
    return mark;
}

/* Forgets all that was taken or skipped since the mark. */
void reader_take_back(struct reader *reader, const struct reader_mark *mark);

/* Ends a line with its result. If that is a mistake which may be skipped, it returns 0. */
int reader_end_line(struct reader *reader, const struct reader_mark *mark, int result);

/* Takes an entry. `name` may be NULL. */
int reader_take(struct reader *reader, struct list_entry entry, const char *name);

/* Takes one item, or notes that it is a URL of something else. `given` has what the item lacks. */
int reader_take_item(struct reader *reader, struct span text, struct list_entry given,
                     const char *name);

/* Returns where the stream of a playlist's entry starts, which may be within a pipe:// command. */
const char *reader_find_location(const char *entry);

/* Takes the stream of a playlist's entry and its backups, or notes that it is something else. */
int reader_take_location(struct reader *reader, const char *entry, struct list_entry given,
                         const char *name);

/* Takes the items at the start of `text`. What follows them is their name, unless one is given. */
int reader_take_items(struct reader *reader, const char *text, struct list_entry given,
                      const char *name);

/* Makes what was taken the legs of a pair, or notes that it is none. One side may be empty. */
int reader_take_pair(struct reader *reader, struct entry_span a, struct entry_span b,
                     unsigned line);

/* Returns where the items at the start of `text` end. */
const char *reader_find_name(const char *text);

/* Returns the port that a number beside a group is taken for, or 0 if it may be something else. */
uint16_t reader_guess_port(struct span text);

/* Notes that something on this line was not taken. */
void reader_skip(struct reader *reader, enum list_skip why);

/* Notes that something on an earlier line was not taken. */
void reader_skip_at(struct reader *reader, enum list_skip why, unsigned line);

/* Notes groups that were passed over. */
void reader_mention(struct reader *reader, struct mention mention);

/* Notes the groups that stand in text which is not read for groups. */
void reader_pass_over(struct reader *reader, const char *text);

/* Counts the mentions as skipped, unless the entries since `start` have their groups. */
int reader_count_mentions(struct reader *reader, size_t start);

/* Frees what it has, and not the list. */
void reader_clear(struct reader *reader);
