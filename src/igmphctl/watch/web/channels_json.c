#include "igmphctl/watch/web/channels_json.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"

#define STREAMS_SHOWN 8U /* of one channel */

/* The streams of a channel. */
struct stream_sums {
    double bit_rate;
    json_int_t count;
    json_t *shown;
    const char *title; /* the first, or NULL */
    json_t *content;   /* what service_output_add() makes of those with a fault */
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
                     stream->is_replaced ? "replaced" : liveness_state_name(stream->state));
}

/* Those that flow come first, then those that are silent, and last those that were replaced. */
static struct stream_sums sum_up(const struct snapshot *snapshot,
                                 const struct snapshot_channel *channel) {
    const struct channel wanted = {.source = channel->labels.source, .port = channel->labels.port};
    struct stream_sums sum = {.shown = json_array(), .content = json_object()};
    for (int rank = 0; rank <= 2; rank++)
        FOR_EACH (stream, snapshot->streams + channel->first_stream, channel->stream_count) {
            if ((stream->state == STATE_SILENT) + stream->is_replaced != rank ||
                !channel_matches(&wanted, stream->labels.source, stream->labels.port) ||
                (stream->is_control && wanted.port == PORT_ANY))
                continue;
            sum.bit_rate += stream->bit_rate;
            sum.title = sum.title ? sum.title : snapshot_name(snapshot, stream->title);
            if (sum.count++ >= STREAMS_SHOWN)
                continue;
            json_array_append_new(sum.shown, describe_stream(stream));
            if (stream->report)
                service_output_add(
                    sum.content, stream->report,
                    (struct fault_view){stream->faults, .shift_s = snapshot->clock.shift_s});
        }
    return sum;
}

static json_t *describe_link(const struct link_label *link) {
    return json_string(output_text(link_label_text(link, ' ').text).text);
}

static json_t *describe_channel(const struct snapshot *snapshot,
                                const struct snapshot_channel *channel) {
    const struct snapshot_labels *labels = &channel->labels;
    const struct channel wanted = {labels->group, labels->source, labels->port};
    const struct stream_sums sum = sum_up(snapshot, channel);
    const struct stream_stats *checks = &channel->totals.checks;
    AUTO_JSON json_t *content = sum.content;
    return json_pack(
        "{ss ss sO* ss so ss? so sI sb ss? sI ss sb sI so}", "name",
        output_text(snapshot_name(snapshot, labels->name)).text, "title",
        output_text(sum.title).text, "fault_details", json_object_get(content, "fault_details"),
        "address", channel_text_address(&wanted).text, "interface",
        describe_link(&snapshot->links[labels->link]), "state", liveness_state_name(channel->state),
        "faults", stats_output_faults(channel->faults), "since",
        calendar(snapshot, channel->since_s), "seen", channel->has_come, "kind", checks->kind,
        "bit_rate", whole(sum.bit_rate), "counts", stats_name_faults(checks).text, "checked",
        stats_can_show_loss(checks), "stream_count", sum.count, "streams", sum.shown);
}

static json_t *describe_failures(const struct snapshot *snapshot) {
    json_t *all = json_array();
    FOR_EACH (told, snapshot->failures, WATCH_FAILURES) {
        const struct link_failure *failure = &told->failure;
        if (failure->failed > 0 && failure->start_s + INCIDENTS_SPAN_S > snapshot->clock.counted_s)
            json_array_append_new(all, json_pack("{so sI si si sb}", "interface",
                                                 describe_link(&told->label), "time",
                                                 calendar(snapshot, failure->start_s), "count",
                                                 (int)failure->failed, "of", (int)failure->channels,
                                                 "silent", link_failure_is_silence(failure)));
    }
    return all;
}

/* Each is its age, its length, and the seconds of silence and of damage. */
static void write_incidents(struct json_writer *json, const struct snapshot *snapshot,
                            const struct snapshot_channel *channel) {
    json_write_value(json, "watched", json_integer(calendar(snapshot, channel->first_watched_s)));
    json_write_open(json, "incidents", '[');
    for (size_t i = 0; i < channel->incident_count; i++) {
        const struct snapshot_incident incident = snapshot->incidents[channel->first_incident + i];
        json_write_key(json, NULL);
        fprintf(json->out, "[%d,%d,%d,%d]", incident.age_s, incident.length_s, incident.silent_s,
                incident.damaged_s);
    }
    json_write_close(json, ']');
}

int channels_json_print(FILE *out, const struct snapshot *snapshot) {
    struct json_writer json = {out};
    json_t *head = json_pack(
        "{sI sb sI sI sI sI ss}", "time", calendar(snapshot, snapshot->clock.counted_s), "live",
        snapshot->is_live, "capture_drops", (json_int_t)snapshot->drops, "packets_past_limit",
        (json_int_t)snapshot->packets_past_limit, "bit_rate", whole(snapshot->bit_rate), "unjoined",
        (json_int_t)snapshot->unjoined, "trouble", output_text(snapshot->trouble.text).text);
    json_write_open_with(&json, head);
    json_write_value(&json, "link_failures", describe_failures(snapshot));
    json_write_open(&json, "channels", '[');
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        json_write_open_with(&json, describe_channel(snapshot, &snapshot->channels[i]));
        write_incidents(&json, snapshot, &snapshot->channels[i]);
        json_write_close(&json, '}');
    }
    json_write_close(&json, ']');
    return json_write_end(&json, '}');
}
