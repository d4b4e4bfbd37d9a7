/* Socket options, and closing sockets without waiting for the kernel. */
#pragma once

#include <stdint.h>
#include <sys/uio.h>

/* Sets an option that takes an int. */
int socket_set(int fd, int level, int name, int value);

/* Asks for a larger receive buffer, past net.core.rmem_max if allowed. */
void socket_grow_receive_buffer(int fd, int bytes);

/* Returns how many packets its receive buffer had no room for. */
uint32_t socket_count_drops(int fd);

#define SOCKET_FDS_MAX 253U /* in one message, by the kernel's limit */

/* Sends one message with some descriptors. Returns the bytes that it took, or a negative errno. */
ssize_t socket_send_fds(int socket, struct iovec bytes, const int *fds, size_t count, int flags);

/* Receives one message, with at most *count descriptors, and sets *count. Returns as the above. */
ssize_t socket_receive_fds(int socket, struct iovec bytes, int *fds, size_t *count, int flags);

/* Sends all the bytes on a blocking stream, and with them `fd` unless that is negative. */
int socket_send_whole(int socket, void *bytes, size_t size, int fd);

/* Receives just so many bytes, or fails with -EPIPE. *fd is -1 if none came; NULL takes none. */
int socket_receive_whole(int socket, void *bytes, size_t size, int *fd);

/* Closes a socket; a packet socket in the background, as that takes milliseconds. Accepts -1. */
void socket_close(int fd);
