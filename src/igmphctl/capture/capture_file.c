#include "igmphctl/capture/capture_file.h"

#include "igmphctl/capture/link_layer.h"

#include <fcntl.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <unistd.h>

#define BUFFER_BYTES (128U << 10)
#define BUFFER_ALIGNMENT 4096U /* the kernel copies up to three times as fast from page to page */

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
    if ((file->buffer = aligned_alloc(BUFFER_ALIGNMENT, BUFFER_BYTES)))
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

int capture_file_next(struct capture_file *file, struct captured_packet *packet,
                      struct error *error) {
    struct pcap_pkthdr *header;
    const uint8_t *frame;
    const int r = pcap_next_ex(file->pcap, &header, &frame);
    if (r == PCAP_ERROR && !file->is_ended)
        return FAIL(error, -EINVAL, "cannot read %s past packet %ju: %s", name_of(file),
                    (uintmax_t)file->frames, pcap_geterr(file->pcap));
    if (r != 1)
        return 0;
    file->frames++;
    *packet = (struct captured_packet){
        (double)header->ts.tv_sec + (double)header->ts.tv_usec * 1e-9, .may_be_batch = true};
    if (!link_layer_read(packet, pcap_datalink(file->pcap), frame, header->caplen) || packet->igmp)
        packet->packets = 0;
    return 1;
}

void capture_file_close(struct capture_file *file) {
    if (file->pcap)
        pcap_close(file->pcap);
    free(file->buffer);
    file->pcap = NULL;
    file->buffer = NULL;
}
