#include "igmphctl/watch/web/stream_metrics.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/prometheus.h"
#include "igmphctl/watch/web/memory_stream.h"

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
        const struct figures *figures = &snapshot->streams[i].figures;
        if (!figures_has(figures, field))
            continue;
        if (field->is_seconds)
            fprintf(out, "igmphd_%s%s %.7f\n", name, labels, figures_seconds(figures, field));
        else
            fprintf(out, "igmphd_%s%s %ju\n", name, labels,
                    (uintmax_t)figures_count(figures, field));
    }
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
    print_volume(out, snapshot, labels, false);
    print_volume(out, snapshot, labels, true);
    FOR_EACH_STAT (field)
        if (field->help)
            print_stat(out, snapshot, labels, field);
    return 0;
}
