#include "lib/lists/list_access.h"

#include "lib/base/text.h"

#include <glob.h>
#include <limits.h>
#include <sys/mman.h>
#include <unistd.h>

static int find_files(const char *pattern, struct error *error) {
    CLEANUP(globfree) glob_t found = {0};
    AUTO_CLOSE int fd = memfd_create("paths", MFD_CLOEXEC);
    const int matched = glob(pattern, GLOB_NOMAGIC, NULL, &found);
    bool is_whole = fd >= 0 && matched != GLOB_NOSPACE;
    for (size_t i = 0; is_whole && matched == 0 && i < found.gl_pathc; i++)
        is_whole = dprintf(fd, "%s%c", found.gl_pathv[i], '\0') > 0;
    return is_whole && lseek(fd, 0, SEEK_SET) == 0 ? util_take_fd(&fd) : FAIL_MEMORY(error);
}

static int open_file(const char *path, struct error *error) {
    return text_open(path, true, error);
}

const struct list_access list_own_access = {find_files, open_file};

int list_access_find(const struct list_access *access, const char *pattern, path_handler *handler,
                     void *context, struct error *error) {
    AUTO_CLOSE int fd = access->find(pattern, error);
    FILE *paths = fd < 0 ? NULL : fdopen(fd, "r");
    if (!paths)
        return fd < 0 ? fd : FAIL_MEMORY(error);
    util_take_fd(&fd);
    AUTO_FREE char *found = NULL;
    int r = 0;
    for (size_t size = 0; r == 0 && getdelim(&found, &size, '\0', paths) > 0;)
        r = handler(found, context);
    fclose(paths);
    return r;
}

int list_access_list_folder(const struct list_access *access, const char *folder,
                            path_handler *handler, void *context, struct error *error) {
    char pattern[PATH_MAX];
    size_t length = 0;
    for (const char *at = folder; *at; at++) {
        if (length + sizeof("\\x/*") > sizeof(pattern))
            return FAIL(error, -EINVAL, "%.200s: the path is too long", folder);
        if (strchr("\\*?[", *at))
            pattern[length++] = '\\';
        pattern[length++] = *at;
    }
    snprintf(pattern + length, sizeof(pattern) - length, "%s*",
             length > 0 && pattern[length - 1] == '/' ? "" : "/");
    return list_access_find(access, pattern, handler, context, error);
}
