/* Kernel settings that bear on multicast. They are only ever read. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Returns a number in net.FOLDER, or `fallback` if it cannot be read. */
uint32_t sysctl_read(const char *folder, const char *name, uint32_t fallback);

/* Returns a number in net.ipv4.conf.LINK, or `fallback` if it cannot be read. */
uint32_t sysctl_of_link(const char *link, const char *name, uint32_t fallback);

/* Returns the reverse-path filter in force on a link: 0 off or unknown, 1 strict, 2 loose. */
int sysctl_rp_filter(const char *link);
