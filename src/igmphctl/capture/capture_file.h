/* Reads the frames of a pcap or pcapng file, and gives each its time. */
#pragma once

#include "igmphctl/capture/file_clocks.h"
#include "igmphctl/capture/pcapng.h"
#include "lib/base/error.h"

/* Returns true once there is input on `fd`, or false to end the reading. */
typedef bool capture_file_waiter(void *context, int fd);

struct capture_file {
    const char *path; /* "-" is standard input */
    capture_file_waiter *wait;
    void *context;
    /* The rest starts as zeros. */
    int fd;
    bool is_ended;   /* by `wait` */
    uint64_t frames; /* that have been read, also those that are read ahead */
    bool is_read;    /* to its end, or to a failure */
    const char *failure;
    char *buffer;
    struct pcap *pcap; /* or NULL for pcapng */
    struct pcapng pcapng;
    struct file_clocks clocks;
    struct kept_frame *ahead; /* copies; those from `next_ahead` on have yet to be handed over */
    size_t next_ahead, ahead_count, ahead_capacity;
    bool has_stalled; /* a pipe had nothing to look ahead at, and has brought nothing since */
};

/* Returns what to call the file in a message. */
const char *capture_file_name(const struct capture_file *file);

/* Opens the file, and reads its header. */
int capture_file_open(struct capture_file *file, struct error *error);

/* Gives a frame until the next call, with its time for a stamp. Returns 1, or 0 at the end. */
int capture_file_next(struct capture_file *file, struct file_frame *frame, struct error *error);

/* Fails with a message that frames of this link type cannot be read. */
int capture_file_refuse(const struct capture_file *file, int type, struct error *error);

/* Closes the file, if it is open. */
void capture_file_close(struct capture_file *file);
