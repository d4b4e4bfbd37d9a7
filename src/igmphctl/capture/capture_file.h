/* Reads the packets of a pcap or pcapng file. */
#pragma once

#include "igmphctl/capture/captured_packet.h"
#include "lib/base/error.h"

/* Returns true once there is input on `fd`, or false to end the reading. */
typedef bool capture_file_waiter(void *context, int fd);

struct capture_file {
    const char *path; /* "-" is standard input */
    capture_file_waiter *wait;
    void *context;
    /* The rest starts as zeros. */
    int fd;
    bool is_ended; /* by `wait` */
    uint64_t frames;
    char *buffer;
    struct pcap *pcap;
};

/* Opens the file, and reads its header. */
int capture_file_open(struct capture_file *file, struct error *error);

/* Reads a frame. Returns 1, or 0 at the end. A frame that is of no stream has 0 `packets`. */
int capture_file_next(struct capture_file *file, struct captured_packet *packet,
                      struct error *error);

/* Closes the file, if it is open. */
void capture_file_close(struct capture_file *file);
