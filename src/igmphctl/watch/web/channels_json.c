#include "igmphctl/watch/web/channels_json.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"

#include <math.h>

#define STREAMS_SHOWN 8U /* of one channel */

/* The streams of a channel. */
struct stream_sums {
    double bit_rate;
    json_int_t count;
    json_t *shown;
    const char *title; /* the first, or NULL */
    json_t *content;   /* what service_output_add() makes of those that are shown */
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
                                 const struct snapshot_channel *channel, bool with_services) {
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
            if (stream->faults >> STREAM_FAULT_OF_TS ||
                (with_services && stream->state != STATE_SILENT))
                service_output_add(
                    sum.content, stream->report,
                    (struct fault_view){stream->faults, .shift_s = snapshot->clock.shift_s});
        }
    return sum;
}

json_t *channels_json_link(const struct link_label *link) {
    return json_string(output_text(link_label_text(link, ' ').text).text);
}

json_t *channels_json_leg(enum leg leg, const char *address, const struct link_label *link) {
    return json_pack("{ss ss so}", "leg", leg_name(leg), "address", address, "interface",
                     channels_json_link(link));
}

static struct groups_text address_of(const struct snapshot_channel *channel) {
    const struct snapshot_labels *labels = &channel->labels;
    return channel_text_address(&(struct channel){labels->group, labels->source, labels->port});
}

static json_t *describe_channel(const struct snapshot *snapshot,
                                const struct snapshot_channel *channel) {
    const struct snapshot_labels *labels = &channel->labels;
    const struct stream_sums sum = sum_up(snapshot, channel, false);
    const struct stream_stats *checks = &channel->totals.checks;
    const double came_s =
        snapshot->clock.counted_s - channel->first_watched_s - channel->totals.silent_s;
    const double bit_rate =
        snapshot->is_live ? sum.bit_rate : snapshot_mean_rate(channel->totals.bytes, came_s);
    AUTO_JSON json_t *content = sum.content;
    return json_pack(
        "{ss ss sO* ss so ss? so sI sb ss? sI ss sb sI so}", "name",
        output_text(snapshot_name(snapshot, labels->name)).text, "title",
        output_text(sum.title).text, "fault_details", json_object_get(content, "fault_details"),
        "address", address_of(channel).text, "interface",
        channels_json_link(&snapshot->links[labels->link]), "state",
        liveness_state_name(channel->state), "faults", stats_output_faults(channel->faults),
        "since", calendar(snapshot, channel->since_s), "seen", channel->has_come, "kind",
        checks->kind, "bit_rate", whole(bit_rate), "counts", stats_name_faults(checks).text,
        "checked", stats_can_show_loss(checks), "stream_count", sum.count, "streams", sum.shown);
}

static json_t *describe_pair(const struct snapshot *snapshot, const struct snapshot_pair *pair) {
    const struct pair_status *status = &pair->status;
    const struct leg_status *legs = status->legs;
    const struct stream_stats *checks = &status->totals.checks;
    return json_pack(
        "{ss ss ss s[oo] ss? so sI sb ss? ss sb sI so}", "name",
        output_text(snapshot_name(snapshot, pair->name)).text, "address",
        channel_text_pair(status->key.legs).text, "interface", "", "legs",
        channels_json_leg(LEG_A, channel_text_address(&legs[0].address).text, &legs[0].link),
        channels_json_leg(LEG_B, channel_text_address(&legs[1].address).text, &legs[1].link),
        "state", liveness_state_name(status->state), "faults", stats_output_faults(status->faults),
        "since", calendar(snapshot, status->since_s), "seen", status->has_come, "kind",
        checks->kind, "counts", stats_name_faults(checks).text, "checked", status->is_merged,
        "covered", (json_int_t)status->figures.covered, "skew",
        status->figures.has_skew ? json_string(stats_output_time(fabs(status->figures.skew_s)).text)
                                 : json_null());
}

static json_t *describe_failures(const struct snapshot *snapshot) {
    json_t *all = json_array();
    FOR_EACH (told, snapshot->failures, WATCH_FAILURES) {
        const struct link_failure *failure = &told->failure;
        if (failure->failed > 0 && failure->start_s + WATCH_FORGET_S > snapshot->clock.counted_s)
            json_array_append_new(all, json_pack("{so sI si si sb}", "interface",
                                                 channels_json_link(&told->label), "time",
                                                 calendar(snapshot, failure->start_s), "count",
                                                 (int)failure->failed, "of", (int)failure->channels,
                                                 "silent", link_failure_is_silence(failure)));
    }
    return all;
}

static json_t *describe_record(const struct snapshot *snapshot) {
    const struct recorder_status *status = &snapshot->record;
    return json_pack("{sb sI ss ss sI}", "file", snapshot->has_record_file, "started",
                     calendar(snapshot, snapshot->clock.start_s), "trouble",
                     output_text(status->trouble.text).text, "note",
                     output_text(status->note.text).text, "missed", whole(status->missed_s));
}

int channels_json_print(FILE *out, const struct snapshot *snapshot) {
    struct json_writer json = {out};
    json_t *head = json_pack(
        "{sI sb sI sI sI sI ss}", "time", calendar(snapshot, snapshot->clock.counted_s), "live",
        snapshot->is_live, "capture_drops", (json_int_t)snapshot->drops, "packets_past_limit",
        (json_int_t)snapshot->packets_past_limit, "bit_rate", whole(snapshot->bit_rate), "unjoined",
        (json_int_t)snapshot->unjoined, "trouble", output_text(snapshot->trouble.text).text);
    json_write_open_with(&json, head);
    json_write_value(&json, "record", describe_record(snapshot));
    json_write_value(&json, "link_failures", describe_failures(snapshot));
    json_write_open(&json, "pairs", '[');
    FOR_EACH (pair, snapshot->pairs, snapshot->pair_count)
        json_write_value(&json, NULL, describe_pair(snapshot, pair));
    json_write_close(&json, ']');
    json_write_open(&json, "channels", '[');
    FOR_EACH (channel, snapshot->channels, snapshot->channel_count)
        json_write_value(&json, NULL, describe_channel(snapshot, channel));
    json_write_close(&json, ']');
    return json_write_end(&json, '}');
}

static json_t *describe_details(const struct snapshot *snapshot,
                                const struct snapshot_channel *channel) {
    const struct channel_stats *totals = &channel->totals;
    const struct stream_sums sum = sum_up(snapshot, channel, true);
    json_t *counters = json_pack("{sI sI}", "packets", (json_int_t)totals->packets, "outages",
                                 (json_int_t)totals->checks.outages);
    stats_output_add(counters, &totals->checks, true);
    json_decref(sum.shown);
    AUTO_JSON json_t *content = sum.content;
    return json_pack("{so sO* sb}", "counters", counters, "services",
                     json_object_get(content, "services"), "complete", snapshot->has_services);
}

int channels_json_print_one(FILE *out, const struct snapshot *snapshot, const char *address,
                            const char *link) {
    AUTO_JSON json_t *details = NULL;
    FOR_EACH (channel, snapshot->channels, snapshot->channel_count) {
        if (details || strcmp(address_of(channel).text, address) != 0)
            continue;
        AUTO_JSON json_t *own_link = channels_json_link(&snapshot->links[channel->labels.link]);
        if (own_link && strcmp(json_string_value(own_link), link) == 0)
            details = describe_details(snapshot, channel);
    }
    details = details ? details : json_object();
    return json_dumpf(details, out, OUTPUT_JSON_FLAGS) < 0 ? -ENOMEM : 0;
}
