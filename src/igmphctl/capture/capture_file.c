#include "igmphctl/capture/capture_file.h"

#include <fcntl.h>
#include <pcap/pcap.h>
#include <poll.h>
#include <stdio_ext.h>
#include <unistd.h>

#define BUFFER_BYTES (128U << 10)
#define BUFFER_ALIGNMENT 4096U /* the kernel copies up to three times as fast from page to page */

#define AHEAD_FRAMES_MAX 4096U
#define AHEAD_BYTES_MAX (8U << 20)
#define AHEAD_WAIT_MS 200

struct kept_frame {
    struct file_frame frame;
    uint8_t *bytes; /* to which the frame points */
};

const char *capture_file_name(const struct capture_file *file) {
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
    file->has_stalled = false;
    return got;
}

static int close_descriptor(void *cookie) {
    util_close(&((struct capture_file *)cookie)->fd);
    return 0;
}

int capture_file_refuse(const struct capture_file *file, int type, struct error *error) {
    return FAIL(error, -EINVAL,
                "cannot read %s: its frames are %s, and not Ethernet, Linux cooked or raw IP",
                capture_file_name(file), pcap_datalink_val_to_description_or_dlt(type));
}

static int read_header(struct capture_file *file, FILE *stream, struct error *error) {
    char cause[PCAP_ERRBUF_SIZE];
    if (ungetc(getc(stream), stream) == PCAPNG_FIRST_BYTE) {
        file->pcapng.stream = stream;
        if (pcapng_open(&file->pcapng) == 0)
            return 0;
        snprintf(cause, sizeof(cause), "%s", file->pcapng.failure);
    } else if ((file->pcap = pcap_fopen_offline_with_tstamp_precision(
                    stream, PCAP_TSTAMP_PRECISION_NANO, cause))) {
        const int type = pcap_datalink(file->pcap);
        return link_layer_is_known(type) ? 0 : capture_file_refuse(file, type, error);
    } else {
        fclose(stream);
    }
    return FAIL(error, -EINVAL, "cannot read %s as pcap or pcapng: %s", capture_file_name(file),
                file->is_ended ? "nothing came" : cause);
}

int capture_file_open(struct capture_file *file, struct error *error) {
    const bool is_stdin = strcmp(file->path, "-") == 0;
    if (is_stdin && isatty(STDIN_FILENO))
        return FAIL(error, -EINVAL, "cannot read a capture from a terminal; pipe one in");
    file->fd = is_stdin ? dup(STDIN_FILENO) : open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file->fd < 0)
        return FAIL(error, -EIO, "cannot read %s: %s", capture_file_name(file), strerror(errno));
    FILE *stream = fopencookie(
        file, "r", (cookie_io_functions_t){.read = read_bytes, .close = close_descriptor});
    if (!stream) {
        close_descriptor(file);
        return FAIL_MEMORY(error);
    }
    if ((file->buffer = aligned_alloc(BUFFER_ALIGNMENT, BUFFER_BYTES)))
        setvbuf(stream, file->buffer, _IOFBF, BUFFER_BYTES);
    __fsetlocking(stream, FSETLOCKING_BYCALLER);
    return read_header(file, stream, error);
}

static bool read_pcap(struct capture_file *file, struct file_frame *frame) {
    struct pcap_pkthdr *header;
    const uint8_t *bytes;
    const int r = pcap_next_ex(file->pcap, &header, &bytes);
    if (r == PCAP_ERROR)
        file->failure = pcap_geterr(file->pcap);
    if (r == 1)
        *frame = (struct file_frame){(double)header->ts.tv_sec + (double)header->ts.tv_usec * 1e-9,
                                     pcap_datalink(file->pcap), bytes, header->caplen, header->len};
    return r == 1;
}

static bool read_frame(struct capture_file *file, struct file_frame *frame) {
    file->is_read = file->is_read ||
                    !(file->pcap ? read_pcap(file, frame) : pcapng_next(&file->pcapng, frame) > 0);
    file->frames += !file->is_read;
    return !file->is_read;
}

static bool keep_ahead(struct capture_file *file, struct file_frame *frame) {
    uint8_t *copy = malloc(frame->captured + 1);
    if (!copy || ARRAY_RESERVE(file->ahead, file->ahead_capacity, file->ahead_count + 1) < 0) {
        free(copy);
        file->failure = "out of memory";
        file->is_read = true;
        return false;
    }
    frame->bytes = memcpy(copy, frame->bytes, frame->captured);
    file->ahead[file->ahead_count++] = (struct kept_frame){*frame, copy};
    return true;
}

static void forget_ahead(struct capture_file *file, size_t count) {
    for (size_t i = 0; i < count; i++)
        free(file->ahead[i].bytes);
    if (count > 0)
        memmove(file->ahead, file->ahead + count,
                (file->ahead_count - count) * sizeof(*file->ahead));
    file->ahead_count -= count;
    file->next_ahead -= MIN(count, file->next_ahead);
}

/* The frame at hand is not held back for long by a pipe that brings no more. */
static bool read_ahead(struct capture_file *file) {
    struct file_frame frame;
    file->has_stalled =
        file->has_stalled || poll(&(struct pollfd){file->fd, POLLIN}, 1, AHEAD_WAIT_MS) == 0;
    return !file->has_stalled && read_frame(file, &frame) && keep_ahead(file, &frame);
}

/* A stamp that jumps ahead ends a pause, unless the stamps of its next second go back again. */
static bool is_of_new_clock(struct capture_file *file, struct file_frame *frame) {
    const double jump_s = file_clocks_step_s(&file->clocks, frame->stamp_s);
    if (jump_s <= FILE_CLOCK_STEP_S || (file->ahead_count == 0 && !keep_ahead(file, frame)))
        return false;
    file->next_ahead = MAX(file->next_ahead, 1);
    forget_ahead(file, file->next_ahead - 1);
    for (size_t i = 1, bytes = 0; i < AHEAD_FRAMES_MAX && bytes < AHEAD_BYTES_MAX; i++) {
        if (i == file->ahead_count && !read_ahead(file))
            break;
        const double step_s = file_clocks_step_s(&file->clocks, file->ahead[i].frame.stamp_s);
        if (step_s >= -FILE_CLOCK_STEP_S && step_s < jump_s / 2)
            return true;
        if (step_s > jump_s + FILE_CLOCK_STEP_S)
            break;
        bytes += file->ahead[i].frame.captured;
    }
    return false;
}

int capture_file_next(struct capture_file *file, struct file_frame *frame, struct error *error) {
    if (file->next_ahead == file->ahead_count)
        forget_ahead(file, file->ahead_count);
    if (file->ahead_count > 0) {
        *frame = file->ahead[file->next_ahead++].frame;
    } else if (!read_frame(file, frame)) {
        const char *failure = file->failure ? file->failure : file->pcapng.failure;
        return !failure || file->is_ended
                   ? 0
                   : FAIL(error, -EINVAL, "cannot read %s past packet %ju: %s",
                          capture_file_name(file), (uintmax_t)file->frames, failure);
    }
    const bool is_new = is_of_new_clock(file, frame);
    frame->stamp_s = file_clocks_take(&file->clocks, frame->stamp_s, is_new);
    return 1;
}

void capture_file_close(struct capture_file *file) {
    if (file->pcap)
        pcap_close(file->pcap);
    if (file->pcapng.stream)
        fclose(file->pcapng.stream);
    pcapng_clear(&file->pcapng);
    forget_ahead(file, file->ahead_count);
    free(file->ahead);
    free(file->buffer);
    *file = (struct capture_file){file->path};
}
