#include "net/sysctl.h"

#include "base/util.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static int read_rp_filter(const char *link) {
    char path[96];
    char digit = '0';
    snprintf(path, sizeof(path), "/proc/sys/net/ipv4/conf/%s/rp_filter", link);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd >= 0 && read(fd, &digit, 1) == 1 && digit > '0' ? MIN(digit - '0', 2) : 0;
}

int sysctl_rp_filter(const char *link) {
    const int everywhere = read_rp_filter("all");
    const int here = read_rp_filter(link);
    return MAX(everywhere, here);
}
