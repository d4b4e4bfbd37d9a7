/* The syntax of one configuration file. docs/architecture.md says why this is not inih. */
#include "lib/config/config.h"

#include "lib/linux/link.h"

#include <strings.h>

enum place {
    BEFORE_SECTIONS,
    IN_DAEMON,
    IN_INTERFACE,
};

/* A JoinFile= line, which is read at the end of its section, since Leg= may follow it. */
struct waiting_file {
    const char *value;
    unsigned line;
};

struct parser {
    struct config *config;
    const char *file;
    unsigned line;
    enum place place;
    struct error *error;
    struct waiting_file *files;
    size_t file_count, file_capacity;
};

static struct section *current_section(const struct parser *parser) {
    return &parser->config->sections[parser->config->count - 1];
}

static char *unquote(char *text) {
    const size_t length = strlen(text);
    if (length < 2 || (text[0] != '"' && text[0] != '\'') || text[length - 1] != text[0] ||
        memchr(text + 1, text[0], length - 2))
        return text;
    text[length - 1] = '\0';
    return text_trim(text + 1);
}

static int check_name(const char *name, struct error *error) {
    if (link_name_is_valid(name))
        return 0;
    return FAIL(error, -EINVAL, "not an interface name (1 to 15 bytes, no space, '/' or ':')");
}

static int begin_interface(struct parser *parser, const char *pattern) {
    struct config *config = parser->config;
    const bool is_glob = strpbrk(pattern, "*?[") != NULL;
    if (!pattern[0] || strpbrk(pattern, " ,"))
        return FAIL(parser->error, -EINVAL, "[Interface] takes one name or glob: [Interface eth0]");
    if (!is_glob && !link_alternative_is_valid(pattern) && check_name(pattern, parser->error) < 0) {
        error_prefix(parser->error, "%.40s: ", pattern);
        return -EINVAL;
    }
    if (config->count == INTERFACES_MAX)
        return FAIL(parser->error, -E2BIG, "more sections than the limit of %u", INTERFACES_MAX);
    if (ARRAY_RESERVE(config->sections, config->capacity, config->count + 1) < 0)
        return FAIL_MEMORY(parser->error);
    struct section *section = &config->sections[config->count++];
    *section = (struct section){.pattern = strdup(pattern),
                                .is_glob = is_glob,
                                .file = strdup(parser->file),
                                .line = parser->line};
    parser->place = IN_INTERFACE;
    return section->pattern && section->file ? 0 : FAIL_MEMORY(parser->error);
}

static int parse_header(struct parser *parser, char *line) {
    const size_t length = strlen(line);
    if (line[length - 1] != ']')
        return FAIL(parser->error, -EINVAL, "a section header must end with ']'");
    line[length - 1] = '\0';
    char *argument = text_trim(line + 1);
    const char *name = strsep(&argument, " ");
    if (strcasecmp(name, "Interface") == 0)
        return begin_interface(parser, argument ? unquote(text_trim(argument)) : "");
    if (strcasecmp(name, "Daemon") != 0 || argument)
        return FAIL(parser->error, -EINVAL,
                    "unknown section [%.40s]; the sections are [Daemon] and [Interface NAME]",
                    name);
    parser->place = IN_DAEMON;
    return 0;
}

static int parse_default_interface(struct parser *parser, const char *value) {
    snprintf(parser->config->default_interface, IF_NAMESIZE, "%s", value);
    return value[0] ? check_name(value, parser->error) : 0;
}

static int parse_max_memberships(struct parser *parser, const char *value) {
    return settings_parse_number(value, 1, MEMBERSHIPS_CEILING, &parser->config->max_memberships,
                                 parser->error);
}

static int add_groups(struct parser *parser, struct group_set *groups, const char *value) {
    if (!value[0])
        return FAIL(parser->error, -EINVAL,
                    "names no group; this key only adds, so remove the line that you do not want");
    current_section(parser)->line = parser->line;
    return group_text_parse(groups, value, parser->error);
}

static int parse_join(struct parser *parser, const char *value) {
    return add_groups(parser, &current_section(parser)->joins, value);
}

static int parse_join_deliver(struct parser *parser, const char *value) {
    const int r = parse_join(parser, value);
    return r < 0 ? r : add_groups(parser, &current_section(parser)->deliveries, value);
}

static int take_groups(struct parser *parser, const char *value, struct join_file_result *result) {
    struct config *config = parser->config;
    struct section *section = current_section(parser);
    const uint64_t others = result->summary.for_other_interfaces;
    for (size_t i = 0; i < ARRAY_LENGTH(result->summary.notes); i++)
        if (result->summary.notes[i].text[0])
            config_note(config, "%s", result->summary.notes[i].text);
    if (result->groups.count == 0)
        return FAIL(parser->error, -EINVAL, "the file holds no groups for %s", section->pattern);
    if (others > 0)
        config_note(config, "%s: skipped %ju group%s for other interfaces than %s", value,
                    (uintmax_t)others, util_plural(others), section->pattern);
    config->listed_ranges += result->groups.count;
    if (config->listed_ranges > MEMBERSHIPS_CEILING)
        return FAIL(parser->error, -E2BIG,
                    "the files together have more groups than the limit of %u",
                    MEMBERSHIPS_CEILING);
    section->line = MAX(section->line, parser->line);
    if (section->joins.count == 0)
        group_set_move(&section->joins, &result->groups);
    return group_set_add_all(&section->joins, &result->groups) < 0 ? FAIL_MEMORY(parser->error) : 0;
}

/* JoinFile=[FORMAT:]PATH */
static int read_join_file(struct parser *parser, const char *value) {
    struct config *config = parser->config;
    struct join_file file = {.leg = current_section(parser)->leg};
    const char *name = value;
    text_copy_start(file.path, sizeof(file.path), value, strcspn(value, ":"));
    if (strchr(value, ':') && list_find_format(file.path, &file.format, parser->error) == 0)
        name = strchr(value, ':') + 1;
    else
        file.format = LIST_GUESS;
    if (!name[0])
        return FAIL(parser->error, -EINVAL, "names no file");
    text_path_beside(file.path, sizeof(file.path), parser->file, name);
    if (config->is_copy)
        return config_add_channel_file(config, file.path, file.format, (struct timespec){0},
                                       parser->error);
    text_copy_start(file.interface, sizeof(file.interface), current_section(parser)->pattern,
                    SIZE_MAX);
    struct join_file_result result = {0};
    const struct timespec modified = list_path_modified(file.path);
    const int fd = config_open_file(config, file.path, parser->error);
    join_file_parser *parse = config->parse_join_file ? config->parse_join_file : join_file_parse;
    int r = fd < 0 ? fd : parse(config->parser_context, &file, fd, &result, parser->error);
    if (r == 0 && result.summary.has_names_or_ports)
        r = config_add_channel_file(config, file.path, result.summary.format, modified,
                                    parser->error);
    if (r == 0)
        r = take_groups(parser, value, &result);
    group_set_clear(&result.groups);
    return r;
}

static int parse_join_file(struct parser *parser, const char *value) {
    return ARRAY_APPEND(parser->files, parser->file_count, parser->file_capacity,
                        (struct waiting_file){value, parser->line}) < 0
               ? FAIL_MEMORY(parser->error)
               : 0;
}

static int parse_leg(struct parser *parser, const char *value) {
    for (enum leg leg = LEG_NONE; leg <= LEG_B; leg++)
        if (strcasecmp(value, leg == LEG_NONE ? "" : leg_name(leg)) == 0) {
            current_section(parser)->leg = leg;
            return 0;
        }
    return FAIL(parser->error, -EINVAL, "must be a or b, not %.40s", value);
}

static int end_section(struct parser *parser) {
    const unsigned line = parser->line;
    if (parser->place == IN_INTERFACE && current_section(parser)->leg != LEG_NONE &&
        parser->file_count == 0)
        config_note(
            parser->config,
            "%s: Leg= does nothing for %s, as it applies only to JoinFile= in its own section",
            parser->file, current_section(parser)->pattern);
    FOR_EACH (waiting, parser->files, parser->file_count) {
        parser->line = waiting->line;
        const int r = read_join_file(parser, waiting->value);
        if (r < 0) {
            error_prefix(parser->error, "JoinFile=: ");
            return r;
        }
    }
    parser->file_count = 0;
    parser->line = line;
    return 0;
}

/* The keys that are not in settings.c. */
static const struct {
    const char *name;
    enum place place;
    int (*parse)(struct parser *parser, const char *value);
} other_keys[] = {
    {"DefaultInterface", IN_DAEMON, parse_default_interface},
    {"MaxMemberships", IN_DAEMON, parse_max_memberships},
    {"Join", IN_INTERFACE, parse_join},
    {"JoinDeliver", IN_INTERFACE, parse_join_deliver},
    {"JoinFile", IN_INTERFACE, parse_join_file},
    {"Leg", IN_INTERFACE, parse_leg},
};

static int parse_setting(struct parser *parser, enum setting setting, const char *value) {
    struct section *section = current_section(parser);
    section->given[setting] = true;
    if (setting == SETTING_DELIVER)
        section->line = parser->line;
    return settings_parse(setting, value, &section->settings.of[setting], parser->error);
}

static const char *key_name(size_t key) {
    return key < SETTING_COUNT ? settings_key((enum setting)key)
                               : other_keys[key - SETTING_COUNT].name;
}

static int parse_key(struct parser *parser, size_t key, const char *value) {
    const bool is_setting = key < SETTING_COUNT;
    const enum place place = is_setting ? IN_INTERFACE : other_keys[key - SETTING_COUNT].place;
    if (parser->place != place)
        return FAIL(parser->error, -EINVAL, "%s= belongs in a section %s", key_name(key),
                    place == IN_DAEMON ? "[Daemon]" : "[Interface NAME]");
    const int r = is_setting ? parse_setting(parser, (enum setting)key, value)
                             : other_keys[key - SETTING_COUNT].parse(parser, value);
    if (r < 0 && !is_setting && place == IN_INTERFACE) /* their errors name the item or the file */
        error_prefix(parser->error, "%s=: ", key_name(key));
    else if (r < 0)
        error_prefix(parser->error, "%s=%.40s: ", key_name(key), value);
    return r;
}

static int parse_assignment(struct parser *parser, char *line) {
    char *value = line;
    const char *name = text_trim(strsep(&value, "="));
    if (!value)
        return FAIL(parser->error, -EINVAL, "expected KEY=VALUE, not \"%.40s\"%s", name,
                    name[0] >= '0' && name[0] <= '9' ? "; start every line of groups with Join="
                                                     : "");
    for (size_t end = strlen(value); end > 0 && strchr(", ", value[end - 1]); end--)
        value[end - 1] = '\0';
    struct suggestion suggestion = {.typed = name};
    for (size_t key = 0; key < SETTING_COUNT + ARRAY_LENGTH(other_keys); key++) {
        if (strcasecmp(name, key_name(key)) == 0)
            return parse_key(parser, key, unquote(text_trim(value)));
        suggest_offer(&suggestion, key_name(key));
    }
    return FAIL(parser->error, -EINVAL, "unknown key %.40s; did you mean %s?", name,
                suggestion.nearest);
}

static void finish_groups(struct group_set *groups) {
    group_set_normalise(groups);
    group_set_drop_below(groups, GROUP_ALL_HOSTS + 1);
}

int config_parse(struct config *config, struct text *text, const char *file, struct error *error) {
    struct parser parser = {.config = config, .file = file, .error = error};
    const size_t first = config->count;
    char *line;
    int r = 0;
    for (bool has_line = true; r == 0 && has_line;) {
        r = text_next_line(text, &line, error);
        parser.line = text->line;
        has_line = r > 0;
        if (r >= 0)
            r = has_line && line[0] != '[' ? parse_assignment(&parser, line) : end_section(&parser);
        if (r == 0 && has_line && line[0] == '[')
            r = parse_header(&parser, line);
    }
    free(parser.files);
    if (r < 0) {
        error_prefix(error, "%s:%u: ", file, parser.line);
        return r;
    }
    for (size_t i = first; i < config->count; i++) {
        finish_groups(&config->sections[i].joins);
        finish_groups(&config->sections[i].deliveries);
    }
    return 0;
}
