#include "igmphctl/watch/web/stream_metrics.h"

#include "igmphctl/cli/prometheus.h"

#define OFFSET_IN(owner, member) offsetof(struct snapshot_##owner, member)

/* All the streams, or all the channels. Each begins with its struct snapshot_labels. */
struct metric_owners {
    const char *prefix; /* in the names of their metrics */
    const char *items;
    size_t count, item_size;
    size_t packets_at, bytes_at, stats_at; /* in an item */
    char *labels; /* of each, as one string after the other, since every family repeats them */
};

/* Points `item` and `text` at each item and at its labels, which lack the closing brace. */
#define FOR_EACH_OWNER(item, text, owners)                                                         \
    for (const char *(item) = (owners)->items, *(text) = (owners)->labels;                         \
         (item) && (item) < (owners)->items + (owners)->count * (owners)->item_size;               \
         (item) += (owners)->item_size, (text) += strlen(text) + 1)

void stream_metrics_print_labels(FILE *out, const struct link_label *link,
                                 const struct channel *labels) {
    metrics_print_label(out, "{interface", link->name);
    fprintf(out, ",source=\"%s\",group=\"%s\",port=\"%.0u\"",
            labels->source != SOURCE_ANY ? address_format(labels->source).text : "",
            address_format(labels->group).text, labels->port);
    metrics_print_label(out, ",name", labels->name);
    for (size_t tag = 0; tag < TAG_COUNT; tag++)
        if (link_label_key(link, tag))
            fprintf(out, ",%s=\"%u\"", link_label_key(link, tag), link->tags[tag]);
}

static int write_labels(struct metric_owners *owners, const struct snapshot *snapshot) {
    size_t size;
    FILE *out = open_memstream(&owners->labels, &size);
    for (size_t i = 0; out && i < owners->count; i++) {
        const struct snapshot_labels *own = (const void *)(owners->items + i * owners->item_size);
        stream_metrics_print_labels(out, &snapshot->links[own->link],
                                    &(struct channel){own->group, own->source, own->port,
                                                      .name = snapshot_name(snapshot, own->name)});
        fputc('\0', out);
    }
    const bool has_failed = !out || ferror(out);
    return (out && fclose(out) != 0) || has_failed ? -ENOMEM : 0;
}

static void print_total(FILE *out, const struct metric_owners *owners, const char *key,
                        const char *help, size_t offset, bool is_seconds) {
    char name[64];
    snprintf(name, sizeof(name), "%s_%s_total", owners->prefix, key);
    metrics_print_family(out, name, "counter", help);
    FOR_EACH_OWNER (item, labels, owners) {
        const void *value = item + offset;
        if (is_seconds)
            fprintf(out, "igmphd_%s%s} %.6f\n", name, labels, *(const double *)value);
        else
            fprintf(out, "igmphd_%s%s} %ju\n", name, labels, (uintmax_t) * (const uint64_t *)value);
    }
}

static void print_stat(FILE *out, const struct metric_owners *owners,
                       const struct stat_field *field) {
    char name[64];
    snprintf(name, sizeof(name), "%s_%s_%s", owners->prefix, field->key,
             field->is_seconds ? "seconds" : "total");
    metrics_print_family(out, name, field->is_seconds ? "gauge" : "counter", field->help);
    FOR_EACH_OWNER (item, labels, owners) {
        const struct stream_stats *stats = (const void *)(item + owners->stats_at);
        if (!stats_has(stats, field))
            continue;
        if (field->is_seconds)
            fprintf(out, "igmphd_%s%s} %.7f\n", name, labels, stats_seconds(stats, field));
        else
            fprintf(out, "igmphd_%s%s} %ju\n", name, labels, (uintmax_t)stats_count(stats, field));
    }
}

static void print_figures(FILE *out, const struct metric_owners *owners, bool is_of_channels) {
    print_total(out, owners, "packets", "Datagrams that have come.", owners->packets_at, false);
    print_total(out, owners, "bytes", "Their bytes, from the IP header on.", owners->bytes_at,
                false);
    FOR_EACH_STAT (field)
        if (is_of_channels ? field->is_of_channel : field->help != NULL)
            print_stat(out, owners, field);
}

static void print_checks(FILE *out, const struct metric_owners *channels) {
    metrics_print_family(out, "channel_tr101290_total", "counter", "Errors by ETSI TR 101 290.");
    FOR_EACH_OWNER (item, labels, channels) {
        const struct stream_stats *stats = (const void *)(item + channels->stats_at);
        FOR_EACH_STAT (field)
            if (field->check && stats_has(stats, field))
                fprintf(out, "igmphd_channel_tr101290_total%s,check=\"%s\"} %ju\n", labels,
                        field->check, (uintmax_t)stats_count(stats, field));
    }
}

static void print_service_faults(FILE *out, const struct metric_owners *streams) {
    metrics_print_family(out, "service_fault", "gauge", "A fault in what a stream carries now.");
    FOR_EACH_OWNER (item, labels, streams) {
        const struct ts_report *report =
            ((const struct snapshot_stream *)(const void *)item)->report;
        FOR_EACH_FAULT (record, report, false) {
            const struct ts_service *service = ts_report_service_of(report, record);
            fprintf(out, "igmphd_service_fault%s,fault=\"%s\",service=\"%.0u\"", labels,
                    liveness_ts_fault_id(record->fault), service ? service->id : 0U);
            metrics_print_label(out, ",service_name", service ? service->name : NULL);
            if (record->pid != TS_NO_PID)
                fprintf(out, ",pid=\"%u\"", record->pid);
            fputs("} 1\n", out);
        }
    }
}

static void print_states(FILE *out, const struct metric_owners *channels) {
    metrics_print_family(out, "stream_up", "gauge", "Whether a channel arrives.");
    FOR_EACH_OWNER (item, labels, channels) {
        const struct snapshot_channel *channel = (const void *)item;
        fprintf(out, "igmphd_stream_up%s} %d\n", labels, channel->is_up);
    }
    metrics_print_family(out, "channel_fault", "gauge", "A fault that a channel has now.");
    FOR_EACH_OWNER (item, labels, channels) {
        const struct snapshot_channel *channel = (const void *)item;
        for (size_t fault = 0; fault < STREAM_FAULT_COUNT; fault++)
            if (liveness_fault_id(channel->faults, fault))
                fprintf(out, "igmphd_channel_fault%s,fault=\"%s\"} 1\n", labels,
                        liveness_fault_id(channel->faults, fault));
    }
}

static int print_channels(FILE *out, const struct snapshot *snapshot) {
    struct metric_owners channels = {"channel",
                                     (const char *)snapshot->channels,
                                     snapshot->channel_count,
                                     sizeof(*snapshot->channels),
                                     OFFSET_IN(channel, totals.packets),
                                     OFFSET_IN(channel, totals.bytes),
                                     OFFSET_IN(channel, totals.checks)};
    const int r = write_labels(&channels, snapshot);
    if (r == 0) {
        print_states(out, &channels);
        print_figures(out, &channels, true);
        print_checks(out, &channels);
        print_total(out, &channels, "silent_seconds", "Time for which it was silent.",
                    OFFSET_IN(channel, totals.silent_s), true);
        print_total(out, &channels, "damaged_seconds", "Time for which it came with a fault.",
                    OFFSET_IN(channel, totals.damaged_s), true);
    }
    free(channels.labels);
    return r;
}

static int print_streams(FILE *out, const struct snapshot *snapshot) {
    struct metric_owners streams = {"stream",
                                    (const char *)snapshot->streams,
                                    snapshot->stream_count,
                                    sizeof(*snapshot->streams),
                                    OFFSET_IN(stream, packets),
                                    OFFSET_IN(stream, bytes),
                                    OFFSET_IN(stream, stats)};
    const int r = write_labels(&streams, snapshot);
    if (r == 0) {
        print_figures(out, &streams, false);
        print_service_faults(out, &streams);
    }
    free(streams.labels);
    return r;
}

int stream_metrics_print(FILE *out, const struct snapshot *snapshot) {
    metrics_print_single(out, "capture_drops_total", "counter",
                         "Packets that the capture itself has missed.", snapshot->drops);
    metrics_print_single(out, "packets_past_limit_total", "counter",
                         "Packets of streams that there was no room for.",
                         snapshot->packets_past_limit);
    metrics_print_single(out, "unjoined_groups", "gauge",
                         "Groups that watch was given and that are not joined.",
                         snapshot->unjoined);
    if (snapshot->has_record_file) {
        metrics_print_single(out, "record_up", "gauge", "Whether the record is written in time.",
                             !snapshot->record.trouble.text[0]);
        metrics_print_single(out, "record_missed_seconds_total", "counter",
                             "Time that was watched and could not be recorded.",
                             (uint64_t)(snapshot->record.missed_s + 0.5));
    }
    return print_channels(out, snapshot) < 0 ? -ENOMEM : print_streams(out, snapshot);
}
