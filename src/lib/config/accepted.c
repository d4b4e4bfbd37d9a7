#include "lib/config/accepted.h"

#include "lib/base/escape.h"
#include "lib/config/write.h"

#include <fcntl.h>
#include <unistd.h>

#define NAME "accepted.conf"
#define NEW_NAME NAME ".new"

/* A path that cannot be written as a value is left out, which only costs its names. */
static void write_channel_file(const struct channel_file *source, FILE *file) {
    char safe[ESCAPED_SIZE(PATH_MAX)];
    const char *path = source->path;
    if (!strpbrk(path, "#;") && !strchr(", ", path[strlen(path) - 1]) &&
        strcmp(escape_text(safe, sizeof(safe), path), path) == 0)
        fprintf(file, "JoinFile=%s:%s\n", list_format_name(source->format), path);
}

static void write_section(const struct section *section, FILE *file) {
    write_name(file, "[Interface ", section->pattern, "]");
    for (enum setting setting = 0; setting < SETTING_COUNT; setting++)
        if (section->given[setting])
            fprintf(file, "%s=%s\n", settings_key(setting),
                    settings_format(setting, section->settings.of[setting]).text);
    if (section->leg != LEG_NONE)
        fprintf(file, "Leg=%s\n", leg_name(section->leg));
    write_groups(file, "Join", &section->joins);
    write_groups(file, "JoinDeliver", &section->deliveries);
}

void accepted_write(const struct config *config, FILE *file) {
    fprintf(file, "[Daemon]\nMaxMemberships=%u\n", config->max_memberships);
    write_name(file, "DefaultInterface=", config->default_interface, "");
    for (size_t i = 0, next = 0; i < config->count; i++) {
        write_section(&config->sections[i], file);
        while (next < config->channel_file_count && config->channel_files[next].section == i)
            write_channel_file(&config->channel_files[next++], file);
    }
}

int accepted_prepare(int directory_fd, const struct config *config) {
    unlinkat(directory_fd, NEW_NAME, 0);
    AUTO_CLOSE int fd =
        openat(directory_fd, NEW_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
    if (file) {
        util_take_fd(&fd);
        accepted_write(config, file);
        const bool failed = ferror(file);
        if (fclose(file) == 0 && !failed)
            return 0;
    }
    const int r = -errno;
    unlinkat(directory_fd, NEW_NAME, 0);
    return r;
}

void accepted_conclude(int directory_fd, bool accept) {
    if (!accept)
        unlinkat(directory_fd, NEW_NAME, 0);
    else if (renameat(directory_fd, NEW_NAME, directory_fd, NAME) < 0)
        accepted_remove(directory_fd); /* an older one must not be taken for this one */
}

int accepted_load(int directory_fd, struct config *config) {
    const int fd = openat(directory_fd, NAME, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    CLEANUP(text_clear) struct text text = {0};
    struct error unused;
    const int r = fd < 0 ? -errno : text_read_file(&text, fd, NAME, &unused);
    config->is_copy = true;
    return r < 0 ? r : config_parse(config, &text, NAME, &unused);
}

void accepted_remove(int directory_fd) {
    unlinkat(directory_fd, NAME, 0);
}
