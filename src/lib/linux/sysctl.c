#include "lib/linux/sysctl.h"

#include "lib/base/util.h"

#include <fcntl.h>
#include <unistd.h>

uint32_t sysctl_read(const char *folder, const char *name, uint32_t fallback) {
    char path[128];
    char text[16];
    uint32_t value;
    snprintf(path, sizeof(path), "/proc/sys/net/%s/%s", folder, name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? 0 : read(fd, text, sizeof(text));
    return length > 1 && util_parse_number(text, (size_t)length - 1, UINT32_MAX, &value) ? value
                                                                                         : fallback;
}

uint32_t sysctl_of_link(const char *link, const char *name, uint32_t fallback) {
    char path[96];
    snprintf(path, sizeof(path), "conf/%s/%s", link, name);
    return sysctl_read("ipv4", path, fallback);
}

int sysctl_rp_filter(const char *link) {
    const uint32_t everywhere = sysctl_of_link("all", "rp_filter", 0);
    const uint32_t here = sysctl_of_link(link, "rp_filter", 0);
    return (int)MIN(MAX(everywhere, here), 2);
}
