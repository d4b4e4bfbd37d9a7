#include "igmphctl/doctor/all_clear.h"

#include "igmphctl/doctor/stages/stages.h"

/* The gaps before these are the stages. */
enum gap {
    GAP_QUERIER = STAGE_COUNT,
    GAP_LOSS,
    GAP_CONTENT,
    GAP_SLOW_FAULTS,
    GAP_DECODING,
    GAP_COUNT,
};

static const char *const phrases[GAP_COUNT] = {
    [STAGE_JOINED] = "who has joined",
    [STAGE_REPORTED] = "that reports leave",
    [STAGE_CARD] = "what the network brings",
    [STAGE_IP] = "the IP layer",
    [STAGE_FIREWALL] = "the firewall",
    [STAGE_FORWARDED] = "what is passed on",
    [STAGE_SOCKET] = "the program's socket",
    [GAP_QUERIER] = "that a querier keeps the membership alive",
    [GAP_LOSS] = "loss before the card, in streams without numbers",
    [GAP_CONTENT] = "what the datagrams contain",
    [GAP_SLOW_FAULTS] = "faults of MPEG-TS that take 5 s to show",
    [GAP_DECODING] = "that pictures and sound decode",
};

static unsigned gaps_of(const struct traced_stream *stream) {
    const struct trace_link *link = stream->link;
    const struct stream_stats *stats = &stream->card.stats;
    const struct stages stages = stages_of(stream);
    const bool is_refreshed = stream_is_joined(stream) && stages_link_finding(link, "refreshing");
    unsigned gaps = 1U << (stats->has_tr101290 ? GAP_DECODING : GAP_CONTENT);
    if (stats->has_tr101290 && link->machine->watched_s <= TS_ABSENT_S)
        gaps |= 1U << GAP_SLOW_FAULTS;
    FOR_EACH (each, stages.all, stages.count)
        gaps |= (each->cause == CAUSE_UNCHECKED ? 1U : 0U) << each->stage;
    if (link->querier_version == 0 && !is_refreshed && stream_can_lapse(stream))
        gaps |= 1U << GAP_QUERIER;
    if (stream->card.datagrams > 0 && !stats_can_show_loss(stats))
        gaps |= 1U << GAP_LOSS;
    return gaps;
}

json_t *all_clear_gaps(const struct trace *trace) {
    json_t *list = json_array();
    unsigned gaps = 0;
    FOR_EACH_STREAM (stream, trace)
        gaps |= gaps_of(stream);
    for (size_t i = 0; i < GAP_COUNT; i++)
        if (gaps >> i & 1)
            json_array_append_new(list, json_string(phrases[i]));
    return list;
}

void all_clear_write(FILE *out, const struct trace *trace) {
    json_t *gaps = all_clear_gaps(trace);
    fprintf(out, "looked for %.1f s; could not check", trace->machine.watched_s);
    for (size_t i = 0; i < json_array_size(gaps); i++)
        fprintf(out, "%s %s", i == 0 ? ":" : ";", json_string_value(json_array_get(gaps, i)));
    fputs(json_array_size(gaps) == 0 ? " any stream\n" : "\n", out);
    json_decref(gaps);
}
