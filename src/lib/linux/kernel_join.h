/* Joins and leaves through the kernel, on a UDP socket. The source may be SOURCE_ANY. */
#pragma once

#include <stdint.h>

/* From the ranges for documentation, for joins that are made only to move the kernel along. */
#define KERNEL_JOIN_DUMMY_GROUP 0xe9fc00ffU  /* 233.252.0.255 */
#define KERNEL_JOIN_DUMMY_SOURCE 0xc00002ffU /* 192.0.2.255 */

/* Joins on the link `index`. After a failure the socket holds what it held before. */
int kernel_join(int fd, int index, uint32_t group, uint32_t source);

/* Undoes that. */
void kernel_leave(int fd, int index, uint32_t group, uint32_t source);
