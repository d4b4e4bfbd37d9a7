/* Finds the files of a configuration. */
#include "lib/config/config.h"

#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

/* A link to /dev/null turns a drop-in off. */
static int load_file(struct config *config, const char *path, bool is_drop_in,
                     struct error *error) {
    CLEANUP(text_clear) struct text text = {0};
    struct stat status;
    const bool is_special = stat(path, &status) == 0 && !S_ISREG(status.st_mode);
    const int fd = is_drop_in && !is_special ? config_open_file(config, path, error)
                                             : text_open(path, false, error);
    const int r = text_read_file(&text, fd, path, error);
    return r < 0 ? r : config_parse(config, &text, path, error);
}

static int is_visible(const struct dirent *entry) {
    return entry->d_name[0] != '.';
}

static int load_drop_ins(struct config *config, const char *main_path, struct error *error) {
    char path[PATH_MAX + NAME_MAX + 4];
    struct dirent **entries;
    snprintf(path, sizeof(path), "%s.d", main_path);
    const int count = scandir(path, &entries, is_visible, alphasort);
    if (count < 0 && (errno == ENOENT || errno == ENOTDIR))
        return 0;
    if (count < 0)
        return FAIL(error, -EIO, "%s: cannot be read: %s", path, strerror(errno));
    int r = 0;
    for (int i = 0; r == 0 && i < count; i++) {
        snprintf(path, sizeof(path), "%s.d/%s", main_path, entries[i]->d_name);
        if (fnmatch("*.conf", entries[i]->d_name, 0) == 0)
            r = load_file(config, path, true, error);
    }
    for (int i = 0; i < count; i++) {
        snprintf(path, sizeof(path), "%s.d/%s", main_path, entries[i]->d_name);
        bool was_read = fnmatch("*.conf", entries[i]->d_name, 0) == 0;
        for (size_t j = 0; j < config->files.count && !was_read; j++)
            was_read = strcmp(config->files.all[j], path) == 0;
        if (!was_read)
            config_note(config, "%s: ignored, as its name does not end in .conf", path);
        free(entries[i]);
    }
    free(entries);
    return r;
}

int config_load(struct config *config, const char *path, struct error *error) {
    const bool absent = !path && access(CONFIG_DEFAULT_PATH, F_OK) < 0 && errno == ENOENT;
    path = path ? path : CONFIG_DEFAULT_PATH;
    int r = absent ? 0 : load_file(config, path, false, error);
    if (r == 0)
        r = load_drop_ins(config, path, error);
    if (r == 0)
        r = config_check_limits(config, error);
    return r == 0 || r == -ENOMEM || r == JOIN_FILE_NO_PARSER ? r : -EBADMSG;
}
