#include "igmphctl/command_line.h"

#include "igmphctl/verbs.h"
#include "lib/base/suggest.h"

#include <assert.h>
#include <getopt.h>

enum {
    OPTIONS_MAX = 128,
    FIRST_LONG_CODE = 256, /* above every letter */
};

/* The options of all verbs together, as getopt_long() wants them. */
struct getopt_tables {
    struct option options[OPTIONS_MAX + 1];
    char letters[2 * OPTIONS_MAX + 2];
    size_t count, letter_count;
};

static void add_option(struct getopt_tables *tables, const char *name, char letter,
                       bool has_value) {
    for (size_t i = 0; i < tables->count; i++)
        if (strcmp(tables->options[i].name, name) == 0)
            return;
    assert(tables->count < OPTIONS_MAX);
    tables->options[tables->count] =
        (struct option){name, has_value ? required_argument : no_argument, NULL,
                        letter ? letter : FIRST_LONG_CODE + (int)tables->count};
    tables->count++;
    if (letter)
        tables->letters[tables->letter_count++] = letter;
    if (letter && has_value)
        tables->letters[tables->letter_count++] = ':';
}

static void fill_tables(struct getopt_tables *tables) {
    *tables = (struct getopt_tables){.letters = ":", .letter_count = 1};
    add_option(tables, "socket", 's', true);
    add_option(tables, "json", 'j', false);
    add_option(tables, "help", 'h', false);
    add_option(tables, "version", 'V', false);
    for (size_t i = 0; verbs[i]; i++)
        for (const struct verb_option *option = verbs[i]->options; option && option->name; option++)
            add_option(tables, option->name, option->letter, option->kind >= OPTION_IS_TEXT);
}

static int refuse_option(struct cli *cli, const struct option *options, const char *argument) {
    char typed[41];
    snprintf(typed, sizeof(typed), "%.*s", (int)strcspn(argument, "="), argument);
    struct suggestion suggestion = {.typed = typed + strspn(typed, "-")};
    for (const struct option *option = options; option->name; option++)
        suggest_offer(&suggestion, option->name);
    error_format(&cli->error, suggestion.distance == 0 ? "%s takes no value" : "unknown option %s",
                 typed);
    if (suggestion.distance > 0 && suggestion.distance <= 2)
        error_append(&cli->error, "; did you mean --%s?", suggestion.nearest);
    return CLI_USAGE;
}

static int note_option(struct command_line *line, struct cli *cli, const struct option *option,
                       int code) {
    while (option->val != code)
        option++;
    if (ARRAY_APPEND(line->given, line->given_count, line->given_capacity,
                     (struct given_option){option->name, optarg}) < 0)
        return FAIL_MEMORY(&cli->error);
    return 0;
}

int command_line_read(struct command_line *line, struct cli *cli, int argc, char **argv) {
    struct getopt_tables tables;
    fill_tables(&tables);
    opterr = 0;
    int r = 0;
    for (int code;
         r == 0 && (code = getopt_long(argc, argv, tables.letters, tables.options, NULL)) != -1;) {
        if (code == '?' && optopt && strncmp(argv[optind - 1], "--", 2) != 0)
            r = FAIL(&cli->error, CLI_USAGE, "unknown option -%c", optopt);
        else if (code == '?')
            r = refuse_option(cli, tables.options, argv[optind - 1]);
        else if (code == ':')
            r = FAIL(&cli->error, CLI_USAGE, "a value must follow %.40s", argv[optind - 1]);
        else if (code == 's')
            cli->socket = optarg;
        else if (code == 'j')
            cli->json = true;
        else if (code == 'h')
            line->help = true;
        else if (code == 'V')
            line->version = true;
        else
            r = note_option(line, cli, tables.options, code);
    }
    return r;
}

static const struct verb_option *find_option(const struct verb *verb, const char *name) {
    for (const struct verb_option *option = verb->options; option && option->name; option++)
        if (strcmp(option->name, name) == 0)
            return option;
    return NULL;
}

int command_line_apply(const struct command_line *line, struct cli *cli, const struct verb *verb,
                       void *options) {
    int r = 0;
    cli->takes_legs = find_option(verb, "pair");
    for (size_t i = 0; r == 0 && i < line->given_count; i++) {
        const struct given_option *given = &line->given[i];
        const struct verb_option *option = find_option(verb, given->name);
        r = option ? options_read(cli, option, given->text, options)
                   : FAIL(&cli->error, CLI_USAGE, "%s does not take --%s", verb->name, given->name);
    }
    return r;
}

void command_line_clear(struct command_line *line) {
    free(line->given);
    *line = (struct command_line){0};
}
