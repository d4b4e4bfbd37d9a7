#include "igmphctl/cli/options.h"

#define SECONDS_MAX 1e8

int options_read_flag(UNUSED struct cli *cli, UNUSED const struct verb_option *option,
                      UNUSED const char *text, void *field) {
    *(bool *)field = true;
    return 0;
}

int options_read_text(UNUSED struct cli *cli, UNUSED const struct verb_option *option,
                      const char *text, void *field) {
    *(const char **)field = text;
    return 0;
}

int options_read_number(struct cli *cli, const struct verb_option *option, const char *text,
                        void *field) {
    uint32_t *number = field;
    if (util_parse_number(text, strlen(text), option->max, number) && *number >= option->min)
        return 0;
    return FAIL(&cli->error, CLI_USAGE, "--%s must be a whole number from %u to %u, not %.40s",
                option->name, option->min, option->max, text);
}

int options_read_seconds(struct cli *cli, const struct verb_option *option, const char *text,
                         void *field) {
    double *seconds = field;
    char *end;
    *seconds = strtod(text, &end);
    if (end != text && !*end && *seconds >= 0 && *seconds <= SECONDS_MAX)
        return *seconds >= option->min_s
                   ? 0
                   : FAIL(&cli->error, CLI_USAGE, "--%s must be at least %g for %s", option->name,
                          option->min_s, cli->verb);
    return FAIL(&cli->error, CLI_USAGE, "--%s must be a number of seconds such as 0.5, not %.40s",
                option->name, text);
}

int options_read_rate(struct cli *cli, const struct verb_option *option, const char *text,
                      void *field) {
    if (options_read_seconds(cli, option, text, field) == 0 && *(double *)field >= 1 / SECONDS_MAX)
        return 0;
    return FAIL(&cli->error, CLI_USAGE,
                "--%s must be a number for each second, such as 100, not %.40s", option->name,
                text);
}

int options_read_interface(struct cli *cli, UNUSED const struct verb_option *option,
                           const char *text, UNUSED void *field) {
    if (cli->interface)
        return FAIL(&cli->error, CLI_USAGE, "one request takes one interface");
    cli->interface = text;
    return 0;
}

int options_read_source(struct cli *cli, const struct verb_option *option, const char *text,
                        UNUSED void *field) {
    const int r =
        group_text_add_source(&cli->sources, (struct span){text, strlen(text)}, &cli->error);
    if (r < 0)
        error_prefix(&cli->error, "--%s %.40s: ", option->name, text);
    return r;
}

int options_read_file(struct cli *cli, UNUSED const struct verb_option *option, const char *text,
                      UNUSED void *field) {
    cli->files[cli->file_count++] = text;
    return 0;
}

int options_read_skip_bad(struct cli *cli, UNUSED const struct verb_option *option,
                          UNUSED const char *text, UNUSED void *field) {
    cli->skips_bad = true;
    return 0;
}

int options_read_format(struct cli *cli, UNUSED const struct verb_option *option, const char *text,
                        UNUSED void *field) {
    return list_find_format(text, &cli->format, &cli->error) < 0 ? CLI_USAGE : 0;
}
