#include "lib/linux/proc_file.h"

#include "lib/base/util.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

/* The kernel prints a page of whole lines for each read, and no page is larger than this. */
#define BUFFER_SIZE 65536

struct proc_file {
    int fd;
    size_t pages, kept; /* `kept` bytes of a line have been read already */
    char buffer[BUFFER_SIZE + 1];
};

int proc_file_open(struct proc_file **out, const char *path) {
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    struct proc_file *file = malloc(sizeof(*file));
    if (!file)
        return -ENOMEM;
    file->fd = util_take_fd(&fd);
    file->pages = file->kept = 0;
    *out = file;
    return 0;
}

int proc_file_continue(struct proc_file *file, line_handler *handler, void *context) {
    const ssize_t length = read(file->fd, file->buffer + file->kept, BUFFER_SIZE - file->kept);
    if (length <= 0)
        return length < 0 ? -errno : 0;
    file->pages++;
    char *line = file->buffer;
    char *end = file->buffer + file->kept + length;
    for (char *next; (next = memchr(line, '\n', (size_t)(end - line))); line = next) {
        const char first = *++next;
        *next = '\0';
        handler(context, line);
        *next = first;
    }
    file->kept = (size_t)(end - line);
    memmove(file->buffer, line, file->kept);
    return 1;
}

bool proc_file_is_one_page(const struct proc_file *file) {
    return file->pages <= 1;
}

void proc_file_close(struct proc_file **file) {
    if (*file)
        close((*file)->fd);
    free(*file);
    *file = NULL;
}

int proc_file_read(const char *path, line_handler *handler, void *context) {
    CLEANUP(proc_file_close) struct proc_file *file = NULL;
    int r = proc_file_open(&file, path);
    for (bool more = file; more; more = r > 0)
        r = proc_file_continue(file, handler, context);
    return r;
}

void proc_file_list_processes(void (*handler)(void *context, int pid), void *context) {
    DIR *processes = opendir("/proc");
    if (!processes)
        return;
    uint32_t pid;
    for (const struct dirent *entry; (entry = readdir(processes));)
        if (util_parse_number(entry->d_name, strlen(entry->d_name), INT32_MAX, &pid))
            handler(context, (int)pid);
    closedir(processes);
}
