#include "igmphctl/sendrecv/recv_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"

/* Points `each` at the streams of one channel. */
#define FOR_EACH_STREAM_OF(each, receivers, index)                                                 \
    FOR_EACH (each, (receivers)->received[index].by->streams,                                      \
              (receivers)->received[index].by->stream_count)                                       \
        if ((receivers)->channels.all[index].source == SOURCE_ANY ||                               \
            (receivers)->channels.all[index].source == (each)->source)

/* A summary is of the whole run, so it has the faults that have ended too. */
static const struct fault_view whole_run = {ANY_FAULT, .with_ended = true};

static unsigned ts_faults_of_channel(const struct receivers *receivers, size_t index) {
    unsigned faults = 0;
    FOR_EACH_STREAM_OF (stream, receivers, index)
        faults |= ts_report_faults(payload_report(&stream->record.payload), true);
    return faults << STREAM_FAULT_OF_TS;
}

static struct stream_stats stats_of_channel(const struct receivers *receivers, size_t index) {
    return receiver_stats(receivers->received[index].by, receivers->channels.all[index].source);
}

static void write_channels(struct json_writer *json, const struct receivers *receivers) {
    json_write_open(json, "streams", '[');
    for (size_t i = 0; i < receivers->channels.count; i++) {
        const struct channel_totals *received = &receivers->received[i];
        const struct stream_stats stats = stats_of_channel(receivers, i);
        json_t *stream = channel_text_describe(receivers->interface, receivers->channels.all[i]);
        json_object_update_new(stream,
                               json_pack("{sI sI}", "packets", (json_int_t)received->datagrams,
                                         "bytes", (json_int_t)received->bytes));
        stats_output_add(stream, &stats, false);
        json_object_set_new(
            stream, "faults",
            stats_output_faults(ts_faults_of_channel(receivers, i) |
                                (stats_damage(&stats) > 0 ? 1U << STREAM_FAULT_LOSS : 0)));
        service_output_add(stream, NULL, whole_run);
        FOR_EACH_STREAM_OF (each, receivers, i)
            service_output_add(stream, payload_report(&each->record.payload), whole_run);
        json_write_value(json, NULL, stream);
    }
    json_write_close(json, ']');
}

/* Returns "" for a kind that has no figures. */
static struct error describe_stats(const struct stream_stats *stats, const char *kind,
                                   unsigned ts_faults) {
    struct error words = {""};
    if (!stats_can_show_loss(stats))
        return words;
    struct error faults;
    error_format(&faults, "%s", stats_name_faults(stats).text);
    for (size_t fault = 0; fault < STREAM_FAULT_COUNT; fault++)
        if (liveness_fault_id(ts_faults, fault))
            error_append(&faults, "%s%s", faults.text[0] ? ", " : "",
                         liveness_fault_id(ts_faults, fault));
    error_format(&words, "; %s: %s", kind, faults.text[0] ? faults.text : "no faults");
    if (stats->has_jitter)
        error_append(&words, ", jitter %s", stats_output_time(stats->jitter_s).text);
    error_append(&words, ", longest gap %s", stats_output_time(stats->longest_gap_s).text);
    if (stats->outages > 0)
        error_append(&words, ", %ju outage%s", (uintmax_t)stats->outages,
                     util_plural(stats->outages));
    return words;
}

static void print_channels(const struct receivers *receivers) {
    for (size_t i = 0; i < receivers->channels.count; i++) {
        const struct channel *channel = &receivers->channels.all[i];
        const uint64_t datagrams = receivers->received[i].datagrams;
        const struct stream_stats stats = stats_of_channel(receivers, i);
        char count[64] = "nothing";
        if (datagrams > 0)
            snprintf(count, sizeof(count), "%ju datagram%s", (uintmax_t)datagrams,
                     util_plural(datagrams));
        const char *name = channel->name;
        FOR_EACH_STREAM_OF (stream, receivers, i)
            name = name ? name : ts_report_title(payload_report(&stream->record.payload));
        output_remark("%s%s%s%s: %s%s", channel_text_address(channel).text, name ? " (" : "",
                      name ? name : "", name ? ")" : "", count,
                      describe_stats(&stats, stats.kind, ts_faults_of_channel(receivers, i)).text);
    }
}

/* Returns the faults that it has printed. */
static unsigned print_ts_faults(const struct receivers *receivers) {
    unsigned faults = 0;
    for (size_t i = 0; i < receivers->channels.count; i++) {
        faults |= ts_faults_of_channel(receivers, i);
        FOR_EACH_STREAM_OF (stream, receivers, i) {
            const struct error words =
                service_output_faults(payload_report(&stream->record.payload), whole_run);
            if (words.text[0])
                output_remark("%s from %s: %s",
                              channel_text_address(&receivers->channels.all[i]).text,
                              address_format(stream->source).text, words.text);
        }
    }
    return faults;
}

void recv_report_print(const struct receivers *receivers, bool as_json) {
    struct stream_stats sum = {0};
    json_int_t overflow = 0;
    json_int_t bad_checksums = 0;
    for (size_t i = 0; i < receivers->count; i++) {
        const struct stream_stats own = receiver_stats(&receivers->all[i], SOURCE_ANY);
        stats_add(&sum, &own);
        overflow += receivers->all[i].overflow;
        bad_checksums += receivers->all[i].bad_checksums;
    }
    if (as_json) {
        struct json_writer json = {stdout};
        json_t *summary = json_pack(
            "{ss sI sI sI sI sI sI sI sI}", "event", "summary", "datagrams",
            (json_int_t)receivers->datagrams, "bytes", (json_int_t)receivers->bytes, "probes",
            (json_int_t)receivers->probes, "lost", (json_int_t)sum.lost, "duplicates",
            (json_int_t)sum.duplicates, "reordered", (json_int_t)sum.reordered, "overflow",
            overflow, "bad_checksums", bad_checksums);
        json_write_open_with(&json, summary);
        write_channels(&json, receivers);
        json_write_end(&json, '}');
        return;
    }
    const bool has_several = receivers->channels.count > 1;
    if (has_several && receivers->datagrams > 0)
        print_channels(receivers);
    const unsigned ts_faults = print_ts_faults(receivers);
    output_remark("received %ju datagram%s (%ju bytes)%s", (uintmax_t)receivers->datagrams,
                  util_plural(receivers->datagrams), (uintmax_t)receivers->bytes,
                  describe_stats(&sum, has_several ? "in all" : sum.kind, ts_faults).text);
    if (bad_checksums > 0)
        output_remark("%lld more reached this host with a wrong UDP checksum", bad_checksums);
    if (overflow > 0)
        output_remark("%lld more reached this host, but overflowed recv's buffer; read its output "
                      "faster, or raise net.core.rmem_max",
                      overflow);
}
