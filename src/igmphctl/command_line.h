/* Takes the options out of the command line. Until the verb is known, any verb's options pass. */
#pragma once

#include "igmphctl/cli/verb.h"

/* An option of a verb, as it was given. */
struct given_option {
    const char *name, *text;
};

/* Zeroed, it is empty. */
struct command_line {
    bool help, version;
    struct given_option *given;
    size_t given_count, given_capacity;
};

/* Reads the global options, and notes the others. The other words are then in argv from optind. */
int command_line_read(struct command_line *line, struct cli *cli, int argc, char **argv);

/* Reads the noted options into `options`, and refuses an option that the verb does not take. */
int command_line_apply(const struct command_line *line, struct cli *cli, const struct verb *verb,
                       void *options);

/* Frees the contents. */
void command_line_clear(struct command_line *line);
