/* What the readers of the formats share. lists/read.h is the way in. */
#pragma once

#include "base/text.h"
#include "lists/address_scan.h"
#include "lists/list.h"

enum list_format {
    LIST_GUESS,
    LIST_PLAIN,
    LIST_M3U,
    LIST_SDP,
    LIST_CSV,
    LIST_SMCROUTE,
    LIST_SCAN,
    LIST_FORMAT_COUNT,
};

enum list_skip {
    SKIP_NOT_MULTICAST,
    SKIP_IN_TEXT,
    SKIP_NO_GROUP,
    SKIP_ROUTE,
    SKIP_EXCLUSION,
    SKIP_UNUSED,
    SKIP_COUNT,
};

/* What became of one file, with those that it includes. */
struct list_report {
    enum list_format format;
    size_t taken;
    struct {
        size_t count;
        char first[256]; /* FILE:LINE */
    } skipped[SKIP_COUNT];
};

struct reader {
    struct list *list;
    struct list_report *report;
    struct error *error;
    const char *path;
    const char *next; /* the first line not yet read */
    unsigned line;    /* the number of the last one that was */
    char *buffer;
    size_t capacity;
    struct group_set groups; /* taken so far, for no named interface */
};

/* Returns an error about reader->line, or 0. csv_read() returns 1 if every cell is an address. */
typedef int format_reader(struct reader *reader);

format_reader plain_read, scan_read, m3u_read, sdp_read, csv_read, smcroute_read;

/* Gives a copy of the next line that is not blank, trimmed, with spaces for tabs. 0 is the end. */
int reader_next_line(struct reader *reader, char **line);

/* Takes groups. `name` may be NULL. */
int reader_take(struct reader *reader, struct group_range range, const char *name);

/* Notes that something on this line was not taken. */
void reader_skip(struct reader *reader, enum list_skip why);

/* Notes a group that stands in text which is not read for groups. */
void reader_pass_over(struct reader *reader, const char *text);

/* Reads one item. Returns 1, or 0 after noting that it is a URL of something else. */
int reader_parse_item(struct reader *reader, struct span item, struct group_range *range);

/*
 * Takes the items at the start of `text`; what follows them is their name, unless `name` is given.
 * Those without a source get each of `sources`.
 */
int reader_take_items(struct reader *reader, const char *text, const char *name,
                      const uint32_t *sources, size_t source_count);

/* Frees what it has, and not the list. */
void reader_clear(struct reader *reader);
