#include "lib/config/saved.h"

#include "lib/base/replace_file.h"
#include "lib/config/write.h"

#include <fcntl.h>
#include <libgen.h>
#include <sys/file.h>
#include <unistd.h>

#define HEADING                                                                                    \
    "# Joins that `igmphctl save` has kept. It only adds to this file, which you may edit.\n"      \
    "# To undo one, remove it here and run `igmphctl reload`.\n"

static int refuse_writing(const char *path, int cause, struct error *error) {
    return FAIL(error, -EIO, "cannot write %s: %s%s", path, strerror(cause),
                cause == EACCES ? "; run it as root" : "");
}

/* The daemon's user must be able to enter it, whatever our umask is. */
static int make_directory(const char *path) {
    if (mkdir(path, 0755) == 0)
        return chmod(path, 0755);
    return errno == EEXIST ? 0 : -1;
}

static int lock_directory(struct saved *saved, struct error *error) {
    AUTO_FREE char *copy = strdup(saved->directory);
    if (!copy)
        return FAIL_MEMORY(error);
    if (make_directory(dirname(copy)) < 0 || make_directory(saved->directory) < 0 ||
        (saved->directory_fd = open(saved->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0 ||
        flock(saved->directory_fd, LOCK_EX) < 0)
        return refuse_writing(saved->directory, errno, error);
    return 0;
}

int saved_open(struct saved *saved, const char *config_path, bool to_write, struct error *error) {
    struct stat status;
    saved->config_path = config_path;
    if (stat(config_path, &status) == 0 && !S_ISREG(status.st_mode))
        return FAIL(error, -EINVAL, "igmphd runs on %s, which can have no drop-ins", config_path);
    saved->directory = text_format("%s.d", config_path);
    saved->path = text_format("%s.d/" SAVED_NAME, config_path);
    int r = !saved->directory || !saved->path ? FAIL_MEMORY(error)
            : to_write                        ? lock_directory(saved, error)
                                              : 0;
    if (r < 0)
        return r;
    saved->exists = lstat(saved->path, &status) == 0;
    if (saved->exists && !S_ISREG(status.st_mode))
        return FAIL(error, -EINVAL, "%s is not a regular file, so it is left as it is",
                    saved->path);
    CLEANUP(text_clear) struct text text = {0};
    r = saved->exists
            ? text_read_file(&text, text_open(saved->path, false, error), saved->path, error)
            : 0;
    if (r < 0)
        return r;
    const char *before = saved->exists ? text.data : HEADING;
    saved->before =
        text_format("%s%s", before, before[0] && before[strlen(before) - 1] != '\n' ? "\n" : "");
    return saved->before ? 0 : FAIL_MEMORY(error);
}

static int parse(struct config *config, const char *content, const char *path,
                 struct error *error) {
    CLEANUP(text_clear) struct text text = {0};
    const int r = text_decode(&text, content, strlen(content), error);
    return r < 0 ? r : config_parse(config, &text, path, error);
}

static int write_section(struct saved *saved, FILE *file, const struct config *before,
                         const struct saved_joins *joins) {
    CLEANUP(config_clear_desired) struct desired has = {0};
    AUTO_SET struct group_set plain = {0};
    AUTO_SET struct group_set delivered = {0};
    if (config_resolve(before, (struct target){joins->interface, SCOPE_LOOPBACK}, &has) < 0 ||
        group_set_subtract(&plain, &joins->plain, &has.joins) < 0 ||
        group_set_subtract(&delivered, &joins->delivered, &has.deliveries) < 0)
        return -ENOMEM;
    if (plain.count + delivered.count == 0)
        return 0;
    saved->added += group_set_size(&plain) + group_set_size(&delivered);
    write_name(file, "\n[Interface ", joins->interface, "]");
    write_groups(file, "Join", &plain);
    write_groups(file, "JoinDeliver", &delivered);
    return 0;
}

/* A link's name may have characters that start a comment or make a pattern. */
static int check_name(const char *name, struct error *error) {
    CLEANUP(config_clear) struct config config = CONFIG_EMPTY;
    char line[64] = "";
    FILE *file = fmemopen(line, sizeof(line), "w");
    if (!file)
        return FAIL_MEMORY(error);
    write_name(file, "[Interface ", name, "]");
    fclose(file);
    if (parse(&config, line, "", error) == 0 && config.count == 1 && !config.sections->is_glob &&
        strcmp(config.sections->pattern, name) == 0)
        return 0;
    return FAIL(error, -EINVAL,
                "no section of a configuration can name the interface %s; rename it, or save the "
                "others with -i",
                name);
}

static int check_whole(const struct saved *saved, struct error *error) {
    CLEANUP(config_clear) struct config config = CONFIG_EMPTY;
    if (strlen(saved->before) + strlen(saved->addition) > TEXT_BYTES_MAX)
        return FAIL(error, -E2BIG, "%s would be larger than the limit of %u MiB", saved->path,
                    TEXT_BYTES_MAX >> 20);
    const bool is_default = strcmp(saved->config_path, CONFIG_DEFAULT_PATH) == 0;
    int r = config_load(&config, is_default ? NULL : saved->config_path, error);
    if (r == 0)
        r = parse(&config, saved->addition, "the joins to be saved", error);
    if (r == 0)
        r = config_check_limits(&config, error);
    if (r < 0)
        error_prefix(error, "igmphd would not start with that configuration: ");
    return r;
}

int saved_plan(struct saved *saved, const struct saved_joins *joins, size_t count,
               struct error *error) {
    CLEANUP(config_clear) struct config before = CONFIG_EMPTY;
    int r = parse(&before, saved->before, saved->path, error);
    for (size_t i = 0; r == 0 && i < count; i++)
        r = check_name(joins[i].interface, error);
    if (r < 0)
        return r;
    size_t size;
    FILE *file = open_memstream(&saved->addition, &size);
    for (size_t i = 0; file && r == 0 && i < count; i++)
        r = write_section(saved, file, &before, &joins[i]);
    const bool failed = !file || ferror(file);
    if ((file && fclose(file) != 0) || failed || r < 0)
        return FAIL_MEMORY(error);
    return saved->added > 0 ? check_whole(saved, error) : 0;
}

int saved_write(const struct saved *saved, struct error *error) {
    AUTO_FREE char *whole = text_format("%s%s", saved->before, saved->addition);
    const int r = whole ? replace_file(saved->path, whole, 0644) : -ENOMEM;
    return r < 0 ? refuse_writing(saved->path, -r, error) : 0;
}

void saved_clear(struct saved *saved) {
    util_close(&saved->directory_fd);
    free(saved->directory);
    free(saved->path);
    free(saved->before);
    free(saved->addition);
}
