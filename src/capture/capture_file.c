#include "capture/capture_file.h"

#include "capture/link_layer.h"

#include <fcntl.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <string.h>
#include <unistd.h>

#define BUFFER_BYTES (128U << 10)
#define SAMPLE_S 1.0
#define DISORDER_MAX_S 10.0 /* a time stamp further back means that a clock was set */
#define STEPPED_S (TRAFFIC_CONTROL_SILENT_S + 2) /* of a pause; after that no state can change */
#define TIME_MAX_S 1e11

static const char *name_of(const struct capture_file *file) {
    return strcmp(file->path, "-") == 0 ? "standard input" : file->path;
}

/* libpcap would block in a pipe, where neither a signal nor a time-out could end it. */
static ssize_t read_bytes(void *cookie, char *bytes, size_t size) {
    struct capture_file *file = cookie;
    ssize_t got = -1;
    for (errno = EAGAIN; got < 0 && errno == EAGAIN;) {
        file->is_ended = file->is_ended || !file->wait(file->context, file->fd);
        got = file->is_ended ? 0 : read(file->fd, bytes, size);
    }
    return got;
}

static int close_descriptor(void *cookie) {
    util_close(&((struct capture_file *)cookie)->fd);
    return 0;
}

int capture_file_open(struct capture_file *file, struct error *error) {
    const bool is_stdin = strcmp(file->path, "-") == 0;
    if (is_stdin && isatty(STDIN_FILENO))
        return FAIL(error, -EINVAL, "cannot read a capture from a terminal; pipe one in");
    file->fd = is_stdin ? dup(STDIN_FILENO) : open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file->fd < 0)
        return FAIL(error, -EIO, "cannot read %s: %s", name_of(file), strerror(errno));
    FILE *stream = fopencookie(
        file, "r", (cookie_io_functions_t){.read = read_bytes, .close = close_descriptor});
    if (!stream) {
        close_descriptor(file);
        return FAIL_MEMORY(error);
    }
    if ((file->buffer = malloc(BUFFER_BYTES)))
        setvbuf(stream, file->buffer, _IOFBF, BUFFER_BYTES);
    __fsetlocking(stream, FSETLOCKING_BYCALLER);
    char cause[PCAP_ERRBUF_SIZE];
    file->pcap =
        pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, cause);
    if (!file->pcap) {
        fclose(stream);
        return FAIL(error, -EINVAL, "cannot read %s as pcap or pcapng: %s", name_of(file),
                    file->is_ended ? "nothing came" : cause);
    }
    const int type = pcap_datalink(file->pcap);
    if (link_layer_is_known(type))
        return 0;
    return FAIL(error, -EINVAL,
                "cannot read %s: its frames are %s, and not Ethernet, Linux cooked or raw IP",
                name_of(file), pcap_datalink_val_to_description_or_dlt(type));
}

/* Ends the samples before a time stamp, and returns the traffic's time for it. */
static double advance(struct traffic *traffic, double stamp_s, double latest_s) {
    struct traffic_clock *clock = &traffic->clock;
    stamp_s = MIN(MAX(stamp_s, 0), TIME_MAX_S);
    if (latest_s == 0) {
        /* An earlier packet may yet follow, and to the traffic a time of 0 is never. */
        clock->shift_s = stamp_s > 2 * DISORDER_MAX_S ? 0 : -2 * DISORDER_MAX_S;
        traffic_start(traffic, stamp_s - clock->shift_s, stamp_s - clock->shift_s + SAMPLE_S);
    } else if (stamp_s - clock->shift_s < latest_s - DISORDER_MAX_S) {
        clock->shift_s = stamp_s - latest_s;
    }
    const double time_s = MIN(stamp_s - clock->shift_s, 2 * TIME_MAX_S);
    while (time_s >= clock->sample_end_s) {
        const bool skips = clock->sample_end_s > latest_s + STEPPED_S;
        traffic_sample(traffic, MAX(clock->sample_end_s + SAMPLE_S, skips ? time_s : 0));
    }
    return MAX(time_s, clock->start_s);
}

int capture_file_read(struct capture_file *file, struct traffic *traffic, struct error *error) {
    const int type = pcap_datalink(file->pcap);
    double latest_s = 0;
    uint64_t count = 0;
    size_t link;
    if (traffic_add_link(traffic, "", &link) < 0)
        return FAIL_MEMORY(error);
    struct pcap_pkthdr *header;
    const uint8_t *frame;
    int r;
    for (; (r = pcap_next_ex(file->pcap, &header, &frame)) == 1; count++) {
        const double stamp_s = (double)header->ts.tv_sec + (double)header->ts.tv_usec * 1e-9;
        struct tapped tapped = {advance(traffic, stamp_s, latest_s), .may_be_batch = true};
        latest_s = MAX(latest_s, tapped.time_s);
        if (link_layer_read(&tapped, type, frame, header->caplen) && !tapped.igmp)
            traffic_count(traffic, link, &tapped);
    }
    traffic_finish(traffic, latest_s);
    if (r == PCAP_ERROR && !file->is_ended)
        return FAIL(error, -EINVAL, "cannot read %s past packet %ju: %s", name_of(file),
                    (uintmax_t)count, pcap_geterr(file->pcap));
    return 0;
}

void capture_file_close(struct capture_file *file) {
    if (file->pcap)
        pcap_close(file->pcap);
    free(file->buffer);
    file->pcap = NULL;
    file->buffer = NULL;
}
