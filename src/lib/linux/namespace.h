/* Tells network namespaces apart. */
#pragma once

#include <stdint.h>

#define NAMESPACE_OWN "/proc/self/ns/net"
#define NAMESPACE_NAMES "/run/netns" /* where ip-netns(8) keeps them */

/* Returns the number that lsns(8) shows for the namespace at this path, or 0 if there is none. */
uint64_t namespace_number(const char *path);
