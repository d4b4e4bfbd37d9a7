#include "igmphctl/cli/options.h"

#define SECONDS_MAX 1e8

static int read_real(struct cli *cli, const struct verb_option *option, const char *text,
                     double *number) {
    char *end;
    *number = strtod(text, &end);
    const bool is_valid = end != text && !*end && *number >= 0 && *number <= SECONDS_MAX;
    if (option->kind == OPTION_IS_RATE && (!is_valid || *number < 1 / SECONDS_MAX))
        return FAIL(&cli->error, CLI_USAGE,
                    "--%s must be a number for each second, such as 100, not %.40s", option->name,
                    text);
    if (!is_valid)
        return FAIL(&cli->error, CLI_USAGE,
                    "--%s must be a number of seconds such as 0.5, not %.40s", option->name, text);
    if (*number < option->min_s)
        return FAIL(&cli->error, CLI_USAGE, "--%s must be at least %g for %s", option->name,
                    option->min_s, cli->verb);
    return 0;
}

int options_read(struct cli *cli, const struct verb_option *option, const char *text,
                 void *options) {
    void *field = (char *)options + option->offset;
    int r = 0;
    switch (option->kind) {
    case OPTION_IS_FLAG:
    case OPTION_IS_SKIP_BAD:
        *(option->kind == OPTION_IS_FLAG ? (bool *)field : &cli->skips_bad) = true;
        break;
    case OPTION_IS_TEXT:
        *(const char **)field = text;
        break;
    case OPTION_IS_NUMBER:
        if (!util_parse_number(text, strlen(text), option->max, field) ||
            *(uint32_t *)field < option->min)
            return FAIL(&cli->error, CLI_USAGE,
                        "--%s must be a whole number from %u to %u, not %.40s", option->name,
                        option->min, option->max, text);
        break;
    case OPTION_IS_SECONDS:
    case OPTION_IS_RATE:
        return read_real(cli, option, text, field);
    case OPTION_IS_INTERFACE:
        r = cli->interface ? FAIL(&cli->error, CLI_USAGE, "one request takes one interface") : 0;
        cli->interface = text;
        break;
    case OPTION_IS_SOURCE:
        r = group_text_add_source(&cli->sources, (struct span){text, strlen(text)}, &cli->error);
        if (r < 0)
            error_prefix(&cli->error, "--%s %.40s: ", option->name, text);
        break;
    case OPTION_IS_FILE:
        cli->files[cli->file_count++] = text;
        break;
    case OPTION_IS_PAIR:
        cli->pairs[cli->pair_count++] = text;
        break;
    case OPTION_IS_FORMAT:
        return list_find_format(text, &cli->format, &cli->error) < 0 ? CLI_USAGE : 0;
    }
    return r;
}
