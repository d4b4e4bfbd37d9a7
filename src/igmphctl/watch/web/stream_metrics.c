#include "igmphctl/watch/web/stream_metrics.h"

#include "igmphctl/cli/prometheus.h"
#include "igmphctl/watch/web/memory_stream.h"

static void print_labels(FILE *out, const struct snapshot *snapshot,
                         const struct snapshot_labels *labels) {
    const struct link_tag tag = captured_explain_tag(labels->tag);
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
    struct memory_stream buffer = {0};
    FILE *out = memory_stream_open(&buffer);
    for (size_t i = 0; out && i < snapshot->stream_count; i++) {
        print_labels(out, snapshot, &snapshot->streams[i].labels);
        fputc('\0', out);
    }
    const int r = memory_stream_close(out);
    *text = buffer.bytes;
    return r;
}

static void print_volume(FILE *out, const struct snapshot *snapshot, const char *labels,
                         bool in_bytes) {
    const char *name = in_bytes ? "stream_bytes_total" : "stream_packets_total";
    metrics_print_family(out, name, "counter",
                         in_bytes ? "Their bytes, from the IP header on."
                                  : "Datagrams that have come.");
    for (size_t i = 0; i < snapshot->stream_count; i++, labels += strlen(labels) + 1)
        fprintf(out, "igmphd_%s%s %ju\n", name, labels,
                (uintmax_t)(in_bytes ? snapshot->streams[i].bytes : snapshot->streams[i].packets));
}

static void print_stat(FILE *out, const struct snapshot *snapshot, const char *labels,
                       const struct stat_field *field) {
    char name[64];
    snprintf(name, sizeof(name), "stream_%s_%s", field->key,
             field->is_seconds ? "seconds" : "total");
    metrics_print_family(out, name, field->is_seconds ? "gauge" : "counter", field->help);
    for (size_t i = 0; i < snapshot->stream_count; i++, labels += strlen(labels) + 1) {
        const struct stream_stats *stats = &snapshot->streams[i].stats;
        if (!stats_has(stats, field))
            continue;
        if (field->is_seconds)
            fprintf(out, "igmphd_%s%s %.7f\n", name, labels, stats_seconds(stats, field));
        else
            fprintf(out, "igmphd_%s%s %ju\n", name, labels, (uintmax_t)stats_count(stats, field));
    }
}

static void print_channels(FILE *out, const struct snapshot *snapshot) {
    metrics_print_family(out, "stream_up", "gauge", "Whether a channel arrives.");
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        const struct liveness *liveness = &snapshot->channels[i].liveness;
        fputs("igmphd_stream_up", out);
        print_labels(out, snapshot, &snapshot->channels[i].labels);
        fprintf(out, " %d\n", liveness->seen_s > 0 && !liveness->is_out);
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
                         snapshot->packets_past_limit);
    metrics_print_single(out, "unjoined_groups", "gauge",
                         "Groups that watch was given and that are not joined.",
                         snapshot->unjoined);
    print_channels(out, snapshot);
    print_volume(out, snapshot, labels, false);
    print_volume(out, snapshot, labels, true);
    FOR_EACH_STAT (field)
        if (field->help)
            print_stat(out, snapshot, labels, field);
    return 0;
}
