#include "igmphctl/watch/web/stream_metrics.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/prometheus.h"
#include "igmphctl/watch/web/memory_stream.h"

#include <string.h>

enum need {
    NEEDS_NOTHING,
    NEEDS_NUMBERS,
    NEEDS_CONTINUITY,
    NEEDS_EITHER,
};

struct counter {
    const char *name, *help;
    size_t offset; /* of a uint64_t in a struct snapshot_stream */
    enum need need;
};

#define AT(field) offsetof(struct snapshot_stream, field)

static const struct counter counters[] = {
    {"stream_packets_total", "Datagrams that have come.", AT(packets)},
    {"stream_bytes_total", "Their bytes, from the IP header on.", AT(bytes)},
    {"stream_lost_total", "Datagrams that never came.", AT(figures.lost), NEEDS_NUMBERS},
    {"stream_duplicates_total", "Datagrams that came again.", AT(figures.duplicates),
     NEEDS_NUMBERS},
    {"stream_reordered_total", "Datagrams that came late.", AT(figures.reordered), NEEDS_NUMBERS},
    {"stream_restarts_total", "Times that the sender began anew.", AT(figures.restarts),
     NEEDS_NUMBERS},
    {"stream_continuity_errors_total", "Breaks in the counters of MPEG-TS.",
     AT(figures.continuity_errors), NEEDS_CONTINUITY},
    {"stream_uncertain_total", "Losses that drops of the capture may explain.",
     AT(figures.uncertain), NEEDS_EITHER},
    {"stream_outages_total", "Times that the stream fell silent.", AT(figures.outages)},
};

static void print_labels(FILE *out, const struct snapshot *snapshot,
                         const struct snapshot_labels *labels) {
    const struct link_tag tag = tapped_explain_tag(labels->tag);
    metrics_print_label(out, "{interface", snapshot->links[labels->link].name);
    fprintf(out, ",source=\"%s\",group=\"%s\",port=\"%.0u\"",
            labels->source != SOURCE_ANY ? address_format(labels->source).text : "",
            address_format(labels->group).text, labels->port);
    metrics_print_label(out, ",name", snapshot_name(snapshot, labels));
    if (tag.key)
        fprintf(out, ",%s=\"%u\"", tag.key, tag.number);
    fputc('}', out);
}

/* Gives the labels of each stream, one string after the other, since each family repeats them. */
static int write_labels(char **text, const struct snapshot *snapshot) {
    struct buffer buffer = {0};
    FILE *out = buffer_open(&buffer);
    for (size_t i = 0; out && i < snapshot->stream_count; i++) {
        print_labels(out, snapshot, &snapshot->streams[i].labels);
        fputc('\0', out);
    }
    const int r = buffer_close(out);
    *text = buffer.bytes;
    return r;
}

static void print_counter(FILE *out, const struct snapshot *snapshot, const struct counter *counter,
                          const char *labels) {
    metrics_print_family(out, counter->name, "counter", counter->help);
    for (size_t i = 0; i < snapshot->stream_count; i++, labels += strlen(labels) + 1) {
        const struct snapshot_stream *stream = &snapshot->streams[i];
        const enum need has = (stream->figures.has_numbers ? NEEDS_NUMBERS : 0) |
                              (stream->figures.has_continuity ? NEEDS_CONTINUITY : 0);
        uint64_t value;
        memcpy(&value, (const char *)stream + counter->offset, sizeof(value));
        if (counter->need == NEEDS_NOTHING || counter->need & has)
            fprintf(out, "igmphd_%s%s %ju\n", counter->name, labels, (uintmax_t)value);
    }
}

static void print_jitter(FILE *out, const struct snapshot *snapshot, const char *labels) {
    metrics_print_family(out, "stream_jitter_seconds", "gauge", "The jitter of RFC 3550.");
    for (size_t i = 0; i < snapshot->stream_count; i++, labels += strlen(labels) + 1)
        if (snapshot->streams[i].figures.has_jitter)
            fprintf(out, "igmphd_stream_jitter_seconds%s %.7f\n", labels,
                    snapshot->streams[i].figures.jitter_s);
}

static void print_channels(FILE *out, const struct snapshot *snapshot) {
    metrics_print_family(out, "stream_up", "gauge", "Whether a channel arrives.");
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        const struct condition *condition = &snapshot->channels[i].condition;
        fputs("igmphd_stream_up", out);
        print_labels(out, snapshot, &snapshot->channels[i].labels);
        fprintf(out, " %d\n", condition->seen_s > 0 && !condition->is_out);
    }
}

int stream_metrics_print(FILE *out, const struct snapshot *snapshot) {
    AUTO_FREE char *labels = NULL;
    if (write_labels(&labels, snapshot) < 0)
        return -ENOMEM;
    metrics_print_single(out, "capture_drops_total", "counter",
                         "Packets that the capture itself has missed.", snapshot->drops);
    metrics_print_single(out, "packets_past_limit_total", "counter",
                         "Packets of streams that there was no room for.",
                         snapshot->unsorted_packets);
    metrics_print_single(out, "unjoined_groups", "gauge",
                         "Groups that watch was given and that are not joined.",
                         snapshot->unjoined);
    print_channels(out, snapshot);
    for (size_t i = 0; i < ARRAY_LENGTH(counters); i++)
        print_counter(out, snapshot, &counters[i], labels);
    print_jitter(out, snapshot, labels);
    return 0;
}
