#include "lib/base/replace_file.h"

#include "lib/base/text.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* The new file is hidden until it is whole, so that the daemon does not take it for a drop-in. */
int replace_file(const char *path, const char *content, mode_t mode) {
    const char *name = basename(path);
    AUTO_FREE char *directory = text_format("%.*s.", (int)(name - path), path);
    AUTO_FREE char *hidden = directory ? text_format("%s%s.new", directory, name) : NULL;
    if (!hidden)
        return -ENOMEM;
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    unlink(hidden);
    AUTO_CLOSE int fd = open(hidden, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0 && dprintf(fd, "%s", content) >= 0 &&
        (!exists || fchown(fd, old.st_uid, old.st_gid) == 0 || errno == EPERM) &&
        fchmod(fd, exists ? old.st_mode & 0666 : mode) == 0 && fsync(fd) == 0 &&
        rename(hidden, path) == 0) {
        AUTO_CLOSE int directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (directory_fd >= 0)
            fsync(directory_fd);
        return 0;
    }
    const int r = -errno;
    unlink(hidden);
    return r;
}
