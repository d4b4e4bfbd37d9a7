/* There is no fsync(): runtime holds end with a reboot, so only the process can fail us. */
#include "igmphd/state/file.h"

#include "lib/base/log.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define NAME "state"
#define NEW_NAME "state.new"

void state_file_take_back(struct state_file *file, size_t size) {
    file->size = size;
    /* What follows a torn record would be lost, so then the file must be replaced. */
    if (ftruncate(file->fd, (off_t)size) < 0)
        util_close(&file->fd);
}

static int append_bytes(struct state_file *file, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        const ssize_t written =
            pwrite(file->fd, (const char *)bytes + done, length - done, (off_t)(file->size + done));
        if (written <= 0) {
            const int r = written < 0 ? -errno : -EIO;
            state_file_take_back(file, file->size);
            return r;
        }
        done += (size_t)written;
    }
    file->size += length;
    return 0;
}

int state_file_append(struct state_file *file, const struct record *record) {
    const size_t size = state_record_size(record);
    AUTO_FREE uint8_t *bytes = util_array(size, 1);
    if (!bytes)
        return -ENOMEM;
    state_encode(bytes, record);
    return append_bytes(file, bytes, size);
}

int state_file_begin(const struct state_file *file, struct state_file *fresh) {
    *fresh = (struct state_file){file->directory, file->directory_fd, -1, 0};
    unlinkat(file->directory_fd, NEW_NAME, 0);
    fresh->fd = openat(file->directory_fd, NEW_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return fresh->fd < 0 ? -errno : append_bytes(fresh, STATE_HEADER, strlen(STATE_HEADER));
}

int state_file_end(struct state_file *file, struct state_file *fresh, int result) {
    if (result == 0 && renameat(file->directory_fd, NEW_NAME, file->directory_fd, NAME) < 0)
        result = -errno;
    if (result < 0) {
        unlinkat(file->directory_fd, NEW_NAME, 0);
        util_close(&fresh->fd);
        return result;
    }
    util_close(&file->fd);
    file->fd = util_take_fd(&fresh->fd);
    file->size = fresh->size;
    return 0;
}

static int set_aside(const struct state_file *file, const struct state_reading *reading) {
    const bool newer = reading->end == STATE_NEWER;
    char name[32];
    for (unsigned number = 1;; number++) {
        snprintf(name, sizeof(name), NAME ".%s.%u", newer ? "newer" : "corrupt", number);
        if (renameat2(file->directory_fd, NAME, file->directory_fd, name, RENAME_NOREPLACE) == 0)
            break;
        if (errno != EEXIST)
            return -errno;
    }
    if (newer)
        log_write(LOG_ERR, LOG_ABOUT(STATE, NULL),
                  "%s/" NAME " is from a newer igmphd and was set aside as %s; its runtime joins "
                  "are not restored",
                  file->directory, name);
    else
        log_write(LOG_ERR, LOG_ABOUT(STATE, NULL),
                  "%s/" NAME " is corrupt at byte %zu and was set aside as %s; runtime joins and "
                  "leaves saved after that byte are not restored",
                  file->directory, reading->good_bytes, name);
    return 0;
}

static int load(struct state_file *file, int fd, record_handler *handler, void *context) {
    struct stat status;
    if (fstat(fd, &status) < 0)
        return -errno;
    const size_t size = (size_t)status.st_size;
    if (size == 0)
        return 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (bytes == MAP_FAILED)
        return -errno;
    struct state_reading reading;
    const int r = state_decode(bytes, size, handler, context, &reading);
    munmap(bytes, size);
    if (r < 0)
        return r;
    if (reading.end == STATE_CORRUPT || reading.end == STATE_NEWER)
        return set_aside(file, &reading);
    if (reading.end == STATE_TORN) {
        log_write(LOG_NOTICE, LOG_ABOUT(STATE, NULL),
                  "%s/" NAME " had a torn tail of %zu bytes, from a request that was never "
                  "acknowledged; dropped it",
                  file->directory, size - reading.good_bytes);
        if (ftruncate(fd, (off_t)reading.good_bytes) < 0)
            return -errno;
    }
    /* A version 1 file needs only a new header before it takes version 2 records. */
    if (reading.good_bytes > 0 && pwrite(fd, STATE_HEADER, strlen(STATE_HEADER), 0) < 0)
        return -errno;
    file->size = reading.good_bytes;
    return 0;
}

int state_file_load(struct state_file *file, record_handler *handler, void *context,
                    struct error *error) {
    AUTO_CLOSE int fd = openat(file->directory_fd, NAME, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT)
        return 0;
    const int r = fd < 0 ? -errno : load(file, fd, handler, context);
    if (r < 0)
        return FAIL(error, r, "cannot restore %s/" NAME ": %s", file->directory, strerror(-r));
    if (file->size > 0)
        file->fd = util_take_fd(&fd);
    return 0;
}
