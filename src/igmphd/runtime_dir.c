#include "igmphd/runtime_dir.h"

#include "lib/varlink/message.h"

#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define ACCESS_GROUP "igmph"

static int lock(struct runtime_dir *directory, const char *path, struct error *error) {
    if (mkdir(path, 0755) == 0 || errno == EEXIST)
        directory->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory->fd >= 0)
        directory->lock_fd =
            openat(directory->fd, "lock", O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (directory->lock_fd >= 0 && flock(directory->lock_fd, LOCK_EX | LOCK_NB) == 0)
        return 0;
    if (errno == EWOULDBLOCK)
        return FAIL(error, -EBUSY,
                    "another igmphd is already running in %s; stop it, or give --runtime-dir",
                    path);
    return FAIL(error, -EIO, "cannot use the runtime directory %s: %s", path, strerror(errno));
}

/* Root by hand is about to lose the power to write in the directory of the service's user. */
static int check_owner(const struct runtime_dir *directory, const char *path, struct error *error) {
    struct stat status;
    if (fstat(directory->fd, &status) < 0 || status.st_uid == geteuid() ||
        (status.st_mode & S_IWOTH) || ((status.st_mode & S_IWGRP) && group_member(status.st_gid)))
        return 0;
    return FAIL(error, -EACCES,
                "the runtime directory %s belongs to uid %u, and igmphd keeps no right to write "
                "there; start the service instead, or give --runtime-dir",
                path, status.st_uid);
}

/* A socket is stale only if nobody listens on it. */
static int remove_stale(const struct sockaddr_un *address, struct error *error) {
    struct stat status;
    if (lstat(address->sun_path, &status) < 0)
        return 0;
    if (!S_ISSOCK(status.st_mode))
        return FAIL(error, -EEXIST, "%s is in the way, and is not a socket", address->sun_path);
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 ||
        errno != ECONNREFUSED)
        return FAIL(error, -EBUSY, "%s is already in use, perhaps by igmphd.socket",
                    address->sun_path);
    unlink(address->sun_path);
    return 0;
}

static int make_socket(struct runtime_dir *directory, const char *path, struct error *error) {
    char socket_path[PATH_MAX];
    struct sockaddr_un address;
    snprintf(socket_path, sizeof(socket_path), "%s/" VARLINK_SOCKET_NAME, path);
    int r = message_socket_address(&address, socket_path, error);
    if (r == 0)
        r = remove_stale(&address, error);
    if (r < 0)
        return r;
    const int fd = directory->listen_fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const mode_t mask = umask(0117);
    directory->made_socket =
        fd >= 0 && bind(fd, (const struct sockaddr *)&address, sizeof(address)) == 0;
    umask(mask);
    const struct group *group = directory->made_socket ? getgrnam(ACCESS_GROUP) : NULL;
    /* If we may not give it to the group, the group that it has must not reach it either. */
    if (group && lchown(socket_path, (uid_t)-1, group->gr_gid) < 0 && errno == EPERM)
        chmod(socket_path, 0600);
    if (!directory->made_socket || listen(fd, SOMAXCONN) < 0)
        return FAIL(error, -EIO, "cannot listen on %s: %s", socket_path, strerror(errno));
    return 0;
}

int runtime_dir_open(struct runtime_dir *directory, const char *path, int *passed_fd,
                     struct error *error) {
    int r = lock(directory, path, error);
    if (r == 0)
        r = check_owner(directory, path, error);
    if (r < 0)
        return r;
    directory->listen_fd = util_take_fd(passed_fd);
    if (directory->listen_fd < 0)
        r = make_socket(directory, path, error);
    if (r == 0 && fcntl(directory->listen_fd, F_SETFL, O_NONBLOCK) < 0)
        r = FAIL(error, -EIO, "cannot set up the control socket: %s", strerror(errno));
    return r;
}

void runtime_dir_mark(const struct runtime_dir *directory, bool stopped) {
    if (directory->listen_fd < 0) /* then the directory may be another daemon's */
        return;
    if (stopped)
        mknodat(directory->fd, VARLINK_STOPPED_NAME, S_IFREG | 0600, 0);
    else
        unlinkat(directory->fd, VARLINK_STOPPED_NAME, 0);
}

void runtime_dir_close(struct runtime_dir *directory) {
    if (directory->made_socket)
        unlinkat(directory->fd, VARLINK_SOCKET_NAME, 0);
    util_close(&directory->listen_fd);
    util_close(&directory->lock_fd);
    util_close(&directory->fd);
}
