#include "igmphctl/watch/web/channels_json.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/stats_output.h"

#define STREAMS_SHOWN 8U /* of one channel */

/* What the streams of a channel add up to. */
struct carried {
    struct figures figures;
    double bit_rate;
    json_int_t count, stopped;
    json_t *shown;
};

static json_int_t whole(double number) {
    return (json_int_t)(number + 0.5);
}

static json_int_t calendar(const struct snapshot *snapshot, double time_s) {
    return (json_int_t)(time_s + snapshot->clock.shift_s);
}

static json_t *describe_stream(const struct snapshot_stream *stream) {
    return json_pack("{ss si ss}", "source", address_format(stream->labels.source).text, "port",
                     stream->labels.port, "state",
                     stream->is_replaced ? "replaced" : condition_state_name(stream->state));
}

static struct carried sum_up(const struct snapshot *snapshot,
                             const struct snapshot_channel *channel) {
    const struct channel wanted = {.source = channel->labels.source, .port = channel->labels.port};
    struct carried sum = {.shown = json_array()};
    for (size_t i = 0; i < channel->stream_count; i++) {
        const struct snapshot_stream *stream = &snapshot->streams[channel->first_stream + i];
        if (!channel_matches(&wanted, stream->labels.source, stream->labels.port) ||
            (stream->is_control && wanted.port == PORT_ANY))
            continue;
        figures_add(&sum.figures, &stream->figures);
        sum.bit_rate += stream->bit_rate;
        sum.count++;
        sum.stopped += stream->state == STATE_SILENT && !stream->is_replaced;
        if (json_array_size(sum.shown) < STREAMS_SHOWN)
            json_array_append_new(sum.shown, describe_stream(stream));
    }
    return sum;
}

static json_t *describe_channel(const struct snapshot *snapshot,
                                const struct snapshot_channel *channel) {
    const struct snapshot_labels *labels = &channel->labels;
    const struct channel wanted = {labels->group, labels->source, labels->port};
    const struct carried sum = sum_up(snapshot, channel);
    const struct condition *condition = &channel->condition;
    return json_pack(
        "{ss ss ss ss? sI sb ss? sI ss sb sI sI so}", "name",
        output_text(snapshot_name(snapshot, labels)).text, "address", names_of_stream(&wanted).text,
        "interface", output_text(snapshot->links[labels->link].name).text, "state",
        condition_state_name(condition->state), "since", calendar(snapshot, condition->since_s),
        "seen", condition->seen_s > 0, "kind", sum.figures.kind, "bit_rate", whole(sum.bit_rate),
        "faults", figures_name_faults(&sum.figures).text, "checked",
        sum.figures.has_numbers || sum.figures.has_continuity, "stream_count", sum.count, "stopped",
        sum.stopped, "streams", sum.shown);
}

/* Each is its age, its length, and the seconds of silence and of damage. */
static void print_incidents(FILE *out, const struct snapshot *snapshot,
                            const struct snapshot_channel *channel) {
    fprintf(out, ",\"watched\":%lld,\"incidents\":[", calendar(snapshot, channel->first_watched_s));
    for (size_t i = 0; i < channel->incident_count; i++) {
        const struct snapshot_incident incident = snapshot->incidents[channel->first_incident + i];
        fprintf(out, "%s[%d,%d,%d,%d]", i > 0 ? "," : "", incident.age_s, incident.length_s,
                incident.silent_s, incident.damaged_s);
    }
    fputc(']', out);
}

int channels_json_print(FILE *out, const struct snapshot *snapshot) {
    const size_t flags = JSON_COMPACT | JSON_EMBED;
    AUTO_JSON json_t *head = json_pack(
        "{sI sb sI sI sI sI ss}", "time", calendar(snapshot, snapshot->clock.counted_s), "live",
        snapshot->is_live, "capture_drops", (json_int_t)snapshot->drops, "packets_past_limit",
        (json_int_t)snapshot->unsorted_packets, "bit_rate", whole(snapshot->bit_rate), "unjoined",
        (json_int_t)snapshot->unjoined, "trouble", output_text(snapshot->trouble.text).text);
    fputc('{', out);
    int r = json_dumpf(head, out, flags);
    fputs(",\"channels\":[", out);
    for (size_t i = 0; r == 0 && i < snapshot->channel_count; i++) {
        AUTO_JSON json_t *channel = describe_channel(snapshot, &snapshot->channels[i]);
        fputs(i > 0 ? ",{" : "{", out);
        r = json_dumpf(channel, out, flags);
        print_incidents(out, snapshot, &snapshot->channels[i]);
        fputc('}', out);
    }
    fputs("]}\n", out);
    return r < 0 ? -ENOMEM : 0;
}
