/* How a verb lists its options, and the readers of their values. */
#pragma once

#include "igmphctl/cli/cli.h"

/* How the value of an option is read. The first two kinds take none. */
enum option_kind {
    OPTION_IS_FLAG,
    OPTION_IS_SKIP_BAD,
    OPTION_IS_TEXT,
    OPTION_IS_NUMBER,
    OPTION_IS_SECONDS,
    OPTION_IS_RATE,
    OPTION_IS_INTERFACE,
    OPTION_IS_SOURCE,
    OPTION_IS_FILE,
    OPTION_IS_PAIR,
    OPTION_IS_FORMAT,
};

/* Options may stand before the verb, so one name has a value in all verbs or in none. */
struct verb_option {
    const char *name; /* NULL ends a table */
    enum option_kind kind;
    size_t offset;     /* of its field in the verb's struct of options */
    uint32_t min, max; /* of a whole number */
    char letter;       /* of its short form, or 0 */
    double min_s;
};

/* For a field of the verb's `struct options`, which is a bool, a string, a uint32_t or a double. */
#define OPTION_FLAG(name, field)                                                                   \
    { name, OPTION_IS_FLAG, offsetof(struct options, field) }
#define OPTION_TEXT(name, field)                                                                   \
    { name, OPTION_IS_TEXT, offsetof(struct options, field) }
#define OPTION_NUMBER(name, field, min, max)                                                       \
    { name, OPTION_IS_NUMBER, offsetof(struct options, field), min, max }
#define OPTION_SECONDS(name, field, least)                                                         \
    { name, OPTION_IS_SECONDS, offsetof(struct options, field), .min_s = (least) }
#define OPTION_RATE(name, field)                                                                   \
    { name, OPTION_IS_RATE, offsetof(struct options, field) }

/* These say which groups are meant, and where. group_arguments.h takes them from `cli`. */
#define OPTION_INTERFACE                                                                           \
    { "interface", OPTION_IS_INTERFACE, .letter = 'i' }
#define OPTION_SOURCE                                                                              \
    { "source", OPTION_IS_SOURCE }
#define OPTIONS_OF_FILES                                                                           \
    {"file", OPTION_IS_FILE, .letter = 'f'}, {"format", OPTION_IS_FORMAT}, {                       \
        "skip-bad", OPTION_IS_SKIP_BAD                                                             \
    }

#define OPTIONS_OF_CHANNELS OPTION_INTERFACE, OPTIONS_OF_FILES, OPTION_SOURCE

/* For a verb that can have the legs of a pair on two links. */
#define OPTIONS_OF_PAIRS                                                                           \
    OPTIONS_OF_CHANNELS, {                                                                         \
        "pair", OPTION_IS_PAIR                                                                     \
    }

/* Reads `text` into the verb's struct of options, or into `cli` for an option that verbs share. */
int options_read(struct cli *cli, const struct verb_option *option, const char *text,
                 void *options);

#define HELP_JOIN_ON "  -i, --interface IFACE  the interface, if not the default one\n"
#define HELP_ONLY "  -i, --interface IFACE  this interface only\n"
#define HELP_PAIR                                                                                  \
    "      --pair A=B         the two legs of a pair; -i IFACE_A,IFACE_B gives each its link\n"
#define HELP_SOURCE "      --source S         from the sender S only; may be given several times\n"
#define HELP_FILE                                                                                  \
    "  -f, --file FILE        read channels from FILE, a folder of SDP files, or - for input\n"    \
    "      --format FORMAT    plain, m3u, xspf, sdp, csv, json, dvblast or smcroute, if the\n"     \
    "                         guess is wrong; or scan, which takes every group from any text\n"    \
    "      --skip-bad         take the good lines of a file that has mistakes\n"
#define HELP_DRY_RUN                                                                               \
    "      --dry-run          only show the channels that were read; needs no daemon\n"
