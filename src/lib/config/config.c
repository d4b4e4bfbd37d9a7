/* Keeps a configuration, and tells what it means for an interface. */
#include "lib/config/config.h"

#include "lib/groups/source_counts.h"
#include "lib/linux/link.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <unistd.h>

static void clear_texts(struct config_texts *texts) {
    while (texts->count > 0)
        free(texts->all[--texts->count]);
    free(texts->all);
}

void config_clear(struct config *config) {
    for (size_t i = 0; i < config->count; i++) {
        free(config->sections[i].pattern);
        free(config->sections[i].file);
        group_set_clear(&config->sections[i].joins);
        group_set_clear(&config->sections[i].deliveries);
    }
    while (config->channel_file_count > 0)
        free(config->channel_files[--config->channel_file_count].path);
    free(config->channel_files);
    free(config->sections);
    clear_texts(&config->notes);
    clear_texts(&config->files);
    *config = CONFIG_EMPTY;
}

static void add_text(struct config_texts *texts, const char *text) {
    if (ARRAY_RESERVE(texts->all, texts->capacity, texts->count + 1) < 0)
        return;
    texts->all[texts->count] = strdup(text);
    texts->count += texts->all[texts->count] != NULL;
}

void config_note(struct config *config, const char *format, ...) {
    char note[sizeof(struct error)];
    FORMAT_ARGUMENTS(note, sizeof(note), format);
    for (size_t i = 0; i < config->notes.count; i++)
        if (strcmp(config->notes.all[i], note) == 0)
            return;
    if (config->notes.count <= CONFIG_NOTES_MAX)
        add_text(&config->notes,
                 config->notes.count < CONFIG_NOTES_MAX ? note : "further notes are left out");
}

int config_add_channel_file(struct config *config, const char *path, enum list_format format,
                            struct timespec modified, struct error *error) {
    const struct channel_file file = {text_absolute_path(path), format, config->count - 1,
                                      modified};
    if (file.path && ARRAY_APPEND(config->channel_files, config->channel_file_count,
                                  config->channel_file_capacity, file) == 0)
        return 0;
    free(file.path);
    return FAIL_MEMORY(error);
}

bool config_is_hidden(const char *path) {
    static const char *const hidden[] = {"/home/", "/root/", "/run/user/", "/tmp/", "/var/tmp/"};
    for (size_t i = 0; i < ARRAY_LENGTH(hidden); i++)
        if (strncmp(path, hidden[i], strlen(hidden[i])) == 0)
            return true;
    return false;
}

int config_open_file(struct config *config, const char *path, struct error *error) {
    add_text(&config->files, path);
    const int r = list_path_open(path, true, error);
    if (r != -EIO || faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) == 0)
        return r;
    if (errno == EACCES && !config_is_hidden(path))
        error_append(error, "; the service runs as the user " CONFIG_SERVICE_USER
                            ", who must be able to read it and enter its directories");
    else if (config_is_hidden(path))
        error_append(error, "; " CONFIG_HIDDEN_WORDS);
    return r;
}

/* A glob is not tried on alternative names, of which systemd makes some that nobody has seen. */
bool config_matches(const struct section *section, struct target target) {
    if (target.scope == SCOPE_ALTERNATIVE)
        return false;
    if (section->is_glob)
        return target.scope != SCOPE_LOOPBACK && fnmatch(section->pattern, target.name, 0) == 0;
    return strcmp(section->pattern, target.name) == 0 ||
           (target.alternatives && link_alternatives_have(target.alternatives, section->pattern));
}

bool config_activates(const struct config *config, struct target target) {
    for (size_t i = 0; i < config->count; i++)
        if ((target.scope == SCOPE_LINK || !config->sections[i].is_glob) &&
            config_matches(&config->sections[i], target))
            return true;
    return false;
}

struct settings config_settings(const struct config *config, struct target target) {
    struct settings settings = settings_default();
    FOR_EACH (section, config->sections, config->count) {
        if (!config_matches(section, target))
            continue;
        for (size_t setting = 0; setting < SETTING_COUNT; setting++)
            if (section->given[setting])
                settings.of[setting] = section->settings.of[setting];
    }
    return settings;
}

/* One long list for hundreds of links is the usual case, and is not copied for each. */
static int unite_sections(const struct config *config, struct target target, bool of_deliveries,
                          struct group_set *out) {
    const struct group_set *longest = NULL;
    FOR_EACH (section, config->sections, config->count) {
        const struct group_set *groups = of_deliveries ? &section->deliveries : &section->joins;
        if (groups->count == 0 || !config_matches(section, target))
            continue;
        const bool longer = !longest || groups->count > longest->count;
        const struct group_set *shorter = longer ? longest : groups;
        longest = longer ? groups : longest;
        if (shorter && group_set_add_all(out, shorter) < 0)
            return -ENOMEM;
    }
    if (longest && out->count == 0)
        *out = (struct group_set){longest->ranges, longest->count, 0};
    if (!longest || out->ranges == longest->ranges)
        return 0;
    group_set_normalise(out);
    return group_set_absorb(out, longest);
}

int config_resolve(const struct config *config, struct target target, struct desired *desired) {
    *desired = (struct desired){config_activates(config, target), config_settings(config, target)};
    const int r = desired->active ? unite_sections(config, target, false, &desired->joins) : 0;
    return r < 0 || !desired->active ? r
                                     : unite_sections(config, target, true, &desired->deliveries);
}

void config_clear_desired(struct desired *desired) {
    group_set_clear(&desired->joins);
    group_set_clear(&desired->deliveries);
}

static bool is_last_for_its_name(const struct config *config, size_t index) {
    for (size_t later = index + 1; later < config->count; later++)
        if (strcmp(config->sections[later].pattern, config->sections[index].pattern) == 0)
            return false;
    return true;
}

static int refuse_if_past(const struct config *config, const struct section *section,
                          uint64_t memberships, uint64_t delivered, struct error *error) {
    if (memberships > config->max_memberships)
        return FAIL(error, -E2BIG,
                    "%s:%u: this makes %" PRIu64 " memberships, past MaxMemberships=%u",
                    section->file, section->line, memberships, config->max_memberships);
    if (delivered > DELIVERED_MAX)
        return FAIL(error, -E2BIG,
                    "%s:%u: this makes %" PRIu64 " delivered groups, past the limit of %u; join "
                    "them without delivery (Join= with Deliver=no)",
                    section->file, section->line, delivered, DELIVERED_MAX);
    return 0;
}

static int refuse_if_over_limit(const struct section *section, const struct group_set *joins,
                                struct error *error) {
    const int r = source_counts_check(joins, error);
    if (r == -E2BIG)
        error_prefix(error, "%s:%u: ", section->file, section->line);
    return r;
}

int config_check_limits(const struct config *config, struct error *error) {
    uint64_t memberships = 0;
    uint64_t delivered = 0;
    for (size_t i = 0; i < config->count; i++) {
        const struct section *section = &config->sections[i];
        int r = refuse_if_past(config, section, group_set_size(&section->joins),
                               group_set_size(&section->deliveries), error);
        if (r == 0)
            r = refuse_if_over_limit(section, &section->joins, error);
        if (r == 0 && !section->is_glob && is_last_for_its_name(config, i)) {
            struct desired desired;
            r = config_resolve(config,
                               (struct target){section->pattern, strcmp(section->pattern, "lo") == 0
                                                                     ? SCOPE_LOOPBACK
                                                                     : SCOPE_NO_LINK},
                               &desired);
            memberships += group_set_size(&desired.joins);
            delivered += group_set_size(desired.settings.of[SETTING_DELIVER] ? &desired.joins
                                                                             : &desired.deliveries);
            r = r < 0 ? FAIL_MEMORY(error) : refuse_if_over_limit(section, &desired.joins, error);
            config_clear_desired(&desired);
            if (r == 0)
                r = refuse_if_past(config, section, memberships, delivered, error);
        }
        if (r < 0)
            return r;
    }
    return 0;
}
