/* Counts the multicast in a pcap or pcapng file, by the file's own time. */
#pragma once

#include "streams/traffic.h"

/* Returns true once there is input on `fd`, or false to end the reading. */
typedef bool capture_file_waiter(void *context, int fd);

struct capture_file {
    const char *path; /* "-" is standard input */
    capture_file_waiter *wait;
    void *context;
    /* The rest starts as zeros. */
    int fd;
    bool is_ended; /* by `wait` */
    char *buffer;
    struct pcap *pcap;
};

/* Opens the file, and reads its header. */
int capture_file_open(struct capture_file *file, struct error *error);

/* Counts all packets, and finishes the traffic. It does that also if the file is damaged. */
int capture_file_read(struct capture_file *file, struct traffic *traffic, struct error *error);

/* Closes the file, if it is open. */
void capture_file_close(struct capture_file *file);
