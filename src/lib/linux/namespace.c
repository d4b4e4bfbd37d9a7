#include "lib/linux/namespace.h"

#include <sys/stat.h>

uint64_t namespace_number(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? status.st_ino : 0;
}
