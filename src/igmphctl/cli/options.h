/* How a verb lists its options, and the readers of their values. */
#pragma once

#include "igmphctl/cli/cli.h"

struct verb_option;

/* Reads `text` into `field`, or into `cli` for an option that several verbs share. */
typedef int option_reader(struct cli *cli, const struct verb_option *option, const char *text,
                          void *field);

/* Options may stand before the verb, so one name has a value in all verbs or in none. */
struct verb_option {
    const char *name; /* NULL ends a table */
    option_reader *read;
    size_t offset;     /* of its field in the verb's struct of options */
    uint32_t min, max; /* of a whole number */
    char letter;       /* of its short form, or 0 */
    double min_s;
};

/* For a field of the verb's `struct options`, which is a bool, a string, a uint32_t or a double. */
#define OPTION_FLAG(name, field)                                                                   \
    { name, options_read_flag, offsetof(struct options, field) }
#define OPTION_TEXT(name, field)                                                                   \
    { name, options_read_text, offsetof(struct options, field) }
#define OPTION_NUMBER(name, field, min, max)                                                       \
    { name, options_read_number, offsetof(struct options, field), min, max }
#define OPTION_SECONDS(name, field, least)                                                         \
    { name, options_read_seconds, offsetof(struct options, field), .min_s = (least) }
#define OPTION_RATE(name, field)                                                                   \
    { name, options_read_rate, offsetof(struct options, field) }

/* These say which groups are meant, and where. group_arguments.h takes them from `cli`. */
#define OPTION_INTERFACE                                                                           \
    { "interface", options_read_interface, .letter = 'i' }
#define OPTION_SOURCE                                                                              \
    { "source", options_read_source }
#define OPTIONS_OF_FILES                                                                           \
    {"file", options_read_file, .letter = 'f'}, {"format", options_read_format}, {                 \
        "skip-bad", options_read_skip_bad                                                          \
    }

#define OPTIONS_OF_CHANNELS OPTION_INTERFACE, OPTIONS_OF_FILES, OPTION_SOURCE

option_reader options_read_flag, options_read_text, options_read_number, options_read_seconds,
    options_read_rate, options_read_interface, options_read_source, options_read_file,
    options_read_format, options_read_skip_bad;

/* True if a value must follow the option. */
static inline bool options_take_value(const struct verb_option *option) {
    return option->read != options_read_flag && option->read != options_read_skip_bad;
}

#define HELP_JOIN_ON "  -i, --interface IFACE  the interface, if not the default one\n"
#define HELP_ONLY "  -i, --interface IFACE  this interface only\n"
#define HELP_SOURCE "      --source S         from the sender S only; may be given several times\n"
#define HELP_FILE                                                                                  \
    "  -f, --file FILE        read channels from FILE, or - for standard input\n"                  \
    "      --format FORMAT    plain, m3u, xspf, sdp, csv, dvblast or smcroute, if the guess is\n"  \
    "                         wrong; or scan, which takes every group address from any text\n"     \
    "      --skip-bad         take the good lines of a file that has mistakes\n"
#define HELP_DRY_RUN                                                                               \
    "      --dry-run          only show the channels that were read; needs no daemon\n"
