#include "igmphctl/sendrecv/recv_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"

static struct figures figures_of_channel(const struct receivers *receivers, size_t index) {
    return receiver_figures(receivers->received[index].by, receivers->channels.all[index].source);
}

static void write_channels(struct json_writer *json, const struct receivers *receivers) {
    json_write_open(json, "streams", '[');
    for (size_t i = 0; i < receivers->channels.count; i++) {
        const struct received *received = &receivers->received[i];
        const struct figures figures = figures_of_channel(receivers, i);
        json_t *stream = names_describe(receivers->interface, receivers->channels.all[i]);
        json_object_update_new(stream,
                               json_pack("{sI sI}", "packets", (json_int_t)received->datagrams,
                                         "bytes", (json_int_t)received->bytes));
        figures_report_add(stream, &figures, false);
        json_write_value(json, NULL, stream);
    }
    json_write_close(json, ']');
}

/* Returns "" for a kind that has no figures. */
static struct error describe_figures(const struct figures *figures, const char *kind) {
    struct error words = {""};
    if (!figures->has_numbers && !figures->has_continuity)
        return words;
    const struct figures_text faults = figures_name_faults(figures);
    error_format(&words, "; %s: %s", kind, faults.text[0] ? faults.text : "no faults");
    if (figures->has_jitter)
        error_append(&words, ", jitter %s", figures_report_time(figures->jitter_s).text);
    error_append(&words, ", longest gap %s", figures_report_time(figures->longest_gap_s).text);
    if (figures->outages > 0)
        error_append(&words, ", %ju outage%s", (uintmax_t)figures->outages,
                     util_plural(figures->outages));
    return words;
}

static void print_channels(const struct receivers *receivers) {
    for (size_t i = 0; i < receivers->channels.count; i++) {
        const struct channel *channel = &receivers->channels.all[i];
        const uint64_t datagrams = receivers->received[i].datagrams;
        const struct figures figures = figures_of_channel(receivers, i);
        char count[64] = "nothing";
        if (datagrams > 0)
            snprintf(count, sizeof(count), "%ju datagram%s", (uintmax_t)datagrams,
                     util_plural(datagrams));
        output_remark("%s%s%s%s: %s%s", names_of_stream(channel).text, channel->name ? " (" : "",
                      channel->name ? channel->name : "", channel->name ? ")" : "", count,
                      describe_figures(&figures, figures.kind).text);
    }
}

void reception_report_print(const struct receivers *receivers, bool as_json) {
    struct figures sum = {0};
    json_int_t overflow = 0;
    json_int_t bad_checksums = 0;
    for (size_t i = 0; i < receivers->count; i++) {
        const struct figures own = receiver_figures(&receivers->all[i], SOURCE_ANY);
        figures_add(&sum, &own);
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
    output_remark("received %ju datagram%s (%ju bytes)%s", (uintmax_t)receivers->datagrams,
                  util_plural(receivers->datagrams), (uintmax_t)receivers->bytes,
                  describe_figures(&sum, has_several ? "in all" : sum.kind).text);
    if (bad_checksums > 0)
        output_remark("%lld more reached this host with a wrong UDP checksum", bad_checksums);
    if (overflow > 0)
        output_remark("%lld more reached this host, but overflowed recv's buffer; read its output "
                      "faster, or raise net.core.rmem_max",
                      overflow);
}
