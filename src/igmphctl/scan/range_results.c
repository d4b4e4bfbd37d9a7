#include "igmphctl/scan/range_results.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/report_notes.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/scan/found_channels.h"
#include "lib/lists/list_index.h"

/* Outside the range, less is chatter such as SSDP, or the end of an earlier join. */
#define UNASKED_MIN_BIT_RATE 10e3
#define UNASKED_MIN_S 2.5

struct range_results {
    const struct scan_plan *plan;
    const struct list *list;
    const char *interface;
    struct group_set groups; /* that were wanted, from whatever source */
    struct channels listed;  /* of the group in hand */
    json_t *channels;
    uint64_t unasked;
};

static bool is_expected(const struct range_results *results, uint32_t group) {
    return group <= GROUP_LINK_LOCAL_LAST || group_set_contains(&results->plan->own, group);
}

static bool is_channel(const struct range_results *results, const struct found_stream *stream) {
    return !found_streams_is_companion(&results->plan->streams, stream) &&
           (group_set_contains(&results->groups, stream->group) ||
            (!is_expected(results, stream->group) && stream->flowed_s >= UNASKED_MIN_S &&
             found_stream_bit_rate(stream) >= UNASKED_MIN_BIT_RATE));
}

static void name_by_services(char *out, size_t size, const struct ts_report *report) {
    size_t length = 0;
    out[0] = '\0';
    FOR_EACH (service, report ? report->services : NULL, report->service_count)
        if (service->has_pmt && service->name && length < size)
            length += (size_t)snprintf(out + length, size - length, "%s%s", length > 0 ? " / " : "",
                                       service->name);
}

static const char *name_by_list(struct range_results *results, const struct found_stream *stream) {
    const char *name = NULL;
    results->listed.count = 0;
    list_index_find(results->list, "", stream->group, &results->listed);
    FOR_EACH (channel, results->listed.all, results->listed.count)
        if (channel_matches(channel, stream->source, stream->port))
            name = channel_first_name(name, channel->name);
    return name;
}

static json_t *describe_scrambling(const struct ts_report *report) {
    bool is_scrambled = false;
    FOR_EACH (service, report ? report->services : NULL, report->service_count)
        is_scrambled |= service->is_scrambled;
    return ts_report_count_services(report) > 0 ? json_boolean(is_scrambled) : json_null();
}

static int add_channel(struct range_results *results, const struct found_stream *stream,
                       bool has_source, double bit_rate) {
    const struct ts_report *report = payload_report(&stream->payload);
    const char *kind = payload_stats(&stream->payload).kind;
    const char *name = name_by_list(results, stream);
    const bool is_unasked = !stream->is_asked && !is_expected(results, stream->group);
    char services[2 * NAME_TEXT_SIZE];
    name_by_services(services, sizeof(services), report);
    json_t *channel = found_channel_describe(
        (struct channel){stream->group, has_source ? stream->source : SOURCE_ANY, stream->port,
                         .name = name ? name : services},
        kind && strncmp(kind, "rtp", strlen("rtp")) == 0, stream->source);
    results->unasked += is_unasked;
    json_object_update_new(channel,
                           json_pack("{ss? so so sb}", "kind", kind, "bits_per_second",
                                     message_count(bit_rate > 0, (uint64_t)bit_rate), "scrambled",
                                     describe_scrambling(report), "unasked", is_unasked));
    service_output_add(channel, report, (struct fault_view){0});
    json_object_del(channel, "fault_details");
    return json_array_append_new(results->channels, channel);
}

/*
 * Takes the streams to one port of a group. A channel names its source only where it needs that,
 * so that it outlasts a failover. Two senders of media need it, since a player would mix them.
 */
static int add_port(struct range_results *results, const struct found_stream *streams,
                    size_t count) {
    const struct found_stream *shared = NULL;
    double shared_bit_rate = 0;
    size_t senders = 0;
    FOR_EACH (stream, streams, count)
        senders += is_channel(results, stream);
    FOR_EACH (stream, streams, count) {
        if (!is_channel(results, stream))
            continue;
        if (address_is_source(stream->source) &&
            (address_is_source_specific(stream->group) ||
             (senders > 1 && found_stream_is_media(stream)) ||
             group_set_contains_from(&results->plan->wanted, stream->source, stream->group))) {
            if (add_channel(results, stream, true, found_stream_bit_rate(stream)) < 0)
                return -ENOMEM;
            continue;
        }
        shared = shared ? shared : stream;
        shared_bit_rate += found_stream_bit_rate(stream);
    }
    return shared ? add_channel(results, shared, false, shared_bit_rate) : 0;
}

static int add_channels(struct range_results *results) {
    const struct found_streams *streams = &results->plan->streams;
    int r = 0;
    for (size_t first = 0, end = 0; r == 0 && first < streams->count; first = end) {
        const struct found_stream *head = &streams->all[first];
        while (end < streams->count && streams->all[end].group == head->group &&
               streams->all[end].port == head->port)
            end++;
        r = add_port(results, head, end - first);
    }
    return r;
}

/* RTCP may go on after its stream has ended. */
static bool has_come(const struct found_streams *streams, const struct channel *channel) {
    FOR_EACH_FOUND (stream, streams, channel->group, channel->source)
        if (channel->port == PORT_ANY ? !found_streams_is_companion(streams, stream)
                                      : channel->port == stream->port)
            return true;
    return false;
}

static int add_gone(const struct range_results *results, json_t *gone) {
    const struct list *list = results->list;
    CLEANUP(channels_clear) struct channels listed = {0};
    int r = 0;
    FOR_EACH (entry, list->entries, list->count)
        r |= entry->is_typed ? 0 : list_add_channels(list, entry, &listed);
    channels_normalise(&listed);
    FOR_EACH (channel, listed.all, listed.count)
        if (!has_come(&results->plan->streams, channel))
            r |= json_array_append_new(gone, channel_text_describe(results->interface, *channel));
    return r;
}

static void add_doubts(json_t *notes, const struct scan_plan *plan) {
    const struct scan_doubts *doubts = &plan->doubts;
    const unsigned found = scan_plan_doubts(plan);
    notes_add(notes, "group-limit", doubts->failed_controls + doubts->cut_streams,
              "A channel that had been found did not come when it was joined again, or stopped "
              "while it was joined. The network seems to limit our groups or to lose reports, so "
              "channels may be missing. Try --max-groups 8, then 2, or a lower --rate");
    notes_add(notes, "second-try", found & DOUBT_SECOND_TRY ? doubts->second_tries : 0,
              "A stream came only when it was asked for again, so others may be missing. The "
              "network may lose reports or limit our groups, or the stream sends rarely. Try a "
              "lower --rate or --max-groups, or a longer --dwell");
    notes_add(
        notes, "slow-joins", (found & DOUBT_SLOW_JOINS) != 0,
        "A stream took more than half of --dwell to start, so slower ones may be missing. Try "
        "a longer --dwell");
    notes_add(notes, "slow-leaves", (found & DOUBT_SLOW_LEAVES) != 0,
              "A stream was slow to stop after its leave, so the switch may have held more than "
              "--max-groups. If it had no room for that, or loses IGMP, channels may be missing");
    notes_add(notes, "not-reported", plan->window.unreported_joins,
              "No report left this host for a group, so its channels may be missing. Run "
              "`igmphctl doctor`");
    notes_add(notes, "limit-untested", (found & DOUBT_UNTESTED) != 0,
              "No steady stream could be left and joined again, so it is not known whether the "
              "network limits our groups. To be sure that the silent groups are empty, add the "
              "group of a channel that you know, or try --max-groups 2");
}

static json_t *describe_notes(const struct range_results *results) {
    const struct scan_plan *plan = results->plan;
    const struct group_set any_source = group_set_without_sources(&plan->wanted);
    const size_t specific = group_set_seek(&any_source, GROUP_SSM_FIRST);
    json_t *notes = json_array();
    notes_add(notes, "flooding", results->unasked,
              "A stream came without being asked for. The switch floods, unless another host on "
              "this port wants the stream, or an earlier join has yet to time out");
    add_doubts(notes, plan);
    notes_add(notes, "needs-source",
              specific < any_source.count && any_source.ranges[specific].first <= GROUP_SSM_LAST,
              "Routers forward 232.0.0.0/8 only from a source that is named. Give --source");
    notes_add(notes, "no-leave", plan->window.version == 1,
              "IGMPv1 cannot leave a group, so the streams go on for about four minutes. "
              "Protocol=v3 avoids that");
    notes_add(notes, "too-many-streams", plan->streams.packets_past_limit > 0,
              "There were more streams than the limit of 65,536, or of 1,024 in one group. The "
              "later ones are not listed");
    return notes;
}

/* A scan that has not ended calls nothing gone, since each channel is owed a second try. */
int range_results_fill(json_t *results, struct scan_plan *plan, const struct list *list,
                       const char *interface) {
    AUTO_SET struct group_set remaining = {0};
    AUTO_JSON json_t *channels = json_array();
    AUTO_JSON json_t *gone = json_array();
    struct range_results parts = {plan, list, interface, .channels = channels};
    found_streams_finish(&plan->streams);
    const bool has_failed =
        group_set_flatten(&parts.groups, &plan->wanted) < 0 || add_channels(&parts) < 0 ||
        (plan->phase == SCAN_DONE && add_gone(&parts, gone) < 0) ||
        scan_plan_remaining(plan, &remaining) < 0 ||
        json_object_update_new(
            results,
            json_pack("{so sI sb so sO sO so}", "interface", message_text(interface), "groups",
                      (json_int_t)group_set_size(&plan->wanted), "interrupted",
                      plan->phase != SCAN_DONE, "remaining", message_groups(&remaining), "channels",
                      channels, "gone", gone, "notes", describe_notes(&parts))) < 0;
    group_set_clear(&parts.groups);
    channels_clear(&parts.listed);
    return has_failed ? -ENOMEM : 0;
}
