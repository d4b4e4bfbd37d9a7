#include "igmphd/state/querier_file.h"

#include <fcntl.h>
#include <unistd.h>

#define NEW_NAME "querier.new"

struct file_name {
    char text[24];
};

static struct file_name name_of(int index) {
    struct file_name name;
    snprintf(name.text, sizeof(name.text), "querier.%d", index);
    return name;
}

int querier_file_save(int directory_fd, int index, const struct saved_querier *querier) {
    unlinkat(directory_fd, NEW_NAME, 0);
    AUTO_CLOSE int fd =
        openat(directory_fd, NEW_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 ||
        dprintf(fd, "%u %u %u %u\n", querier->version, querier->address, querier->until_s,
                querier->carrier_changes) < 0 ||
        renameat(directory_fd, NEW_NAME, directory_fd, name_of(index).text) < 0)
        return -errno;
    return 0;
}

bool querier_file_load(int directory_fd, int index, struct saved_querier *querier) {
    uint32_t *const fields[] = {&querier->version, &querier->address, &querier->until_s,
                                &querier->carrier_changes};
    char line[64] = "";
    AUTO_CLOSE int fd =
        openat(directory_fd, name_of(index).text, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0 || read(fd, line, sizeof(line) - 1) < 0)
        return false;
    const char *text = line;
    for (size_t i = 0; i < ARRAY_LENGTH(fields); i++) {
        const size_t length = strcspn(text, " \n");
        if (!text[length] || !util_parse_number(text, length, UINT32_MAX, fields[i]))
            return false;
        text += length + 1;
    }
    return querier->version == 1 || querier->version == 2;
}

void querier_file_remove(int directory_fd, int index) {
    unlinkat(directory_fd, name_of(index).text, 0);
}
