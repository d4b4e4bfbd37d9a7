#include "lib/config/review.h"

#include <grp.h>
#include <pwd.h>

void review_links(struct config *config) {
    FOR_EACH (section, config->sections, config->count)
        if (!section->is_glob && strlen(section->pattern) < IF_NAMESIZE &&
            if_nametoindex(section->pattern) == 0)
            config_note(config, "%s: no link is named %s, so its section waits for one",
                        section->file, section->pattern);
}

static void compare(struct config *config, const struct config *running, const char *pattern) {
    const struct target target = {pattern,
                                  strcmp(pattern, "lo") == 0 ? SCOPE_LOOPBACK : SCOPE_LINK};
    const struct settings before = config_settings(running, target);
    const struct settings after = config_settings(config, target);
    for (enum setting setting = 0; setting < SETTING_COUNT; setting++)
        if (before.of[setting] != after.of[setting])
            config_note(config, "%s: %s changes from %s to %s", pattern, settings_key(setting),
                        settings_format(setting, before.of[setting]).text,
                        settings_format(setting, after.of[setting]).text);
}

void review_changes(struct config *config, const struct config *running) {
    if (config->max_memberships != running->max_memberships)
        config_note(config, "MaxMemberships changes from %u to %u", running->max_memberships,
                    config->max_memberships);
    if (strcmp(config->default_interface, running->default_interface) != 0)
        config_note(config, "DefaultInterface changes to %s",
                    config->default_interface[0] ? config->default_interface : "none");
    for (size_t i = 0; i < config->count; i++)
        compare(config, running, config->sections[i].pattern);
    for (size_t i = 0; i < running->count; i++)
        compare(config, running, running->sections[i].pattern);
}

static bool service_may_read(const struct stat *status) {
    const struct passwd *user = getpwnam(CONFIG_SERVICE_USER);
    const struct group *group = getgrnam("igmph");
    const int shift = user && user->pw_uid == status->st_uid     ? 6
                      : group && group->gr_gid == status->st_gid ? 3
                                                                 : 0;
    return status->st_mode & (mode_t)S_IROTH << shift;
}

/* The main file is left out: it may be a draft that is checked somewhere else. */
void review_access(struct config *config, bool is_the_services) {
    for (size_t i = 0; i < config->files.count; i++) {
        const char *path = config->files.all[i];
        struct stat status;
        if (stat(path, &status) == 0 && !service_may_read(&status))
            config_note(config,
                        "%s: the service runs as the user " CONFIG_SERVICE_USER
                        ", who may not read it; run chmod o+r on it",
                        path);
        else if (is_the_services && config_is_hidden(path))
            config_note(config, "%s: " CONFIG_HIDDEN_WORDS, path);
    }
}
