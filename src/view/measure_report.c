#include "view/measure_report.h"

#include "client/groups.h"
#include "client/output.h"

#include <string.h>

#define LABEL "  %-12s "
#define BAR_WIDTH 40
#define MISSING_SHOWN 6

int measure_report_add_round(struct measure_report *report, const struct trial *trial,
                             const struct tally *tally) {
    struct tally *sum = &report->sum;
    sum->flowed_early += tally->flowed_early;
    sum->unreported += tally->unreported;
    sum->unleft += tally->unleft;
    sum->unstopped += tally->unstopped;
    report->most_forwarded = MAX(report->most_forwarded, tally->forwarded);
    if (report->rounds++ > 0 && tally->forwarded >= report->fewest.forwarded)
        return 0;
    report->fewest = *tally;
    report->missing.count = 0;
    for (const struct lap *lap = trial->laps; lap < trial->laps + trial->count; lap++)
        if (lap->first_s == 0 && !lap->flowed_late &&
            group_set_add_range(&report->missing,
                                (struct group_range){lap->group, lap->group, lap->source}) < 0)
            return -ENOMEM;
    group_set_normalise(&report->missing);
    return 0;
}

static json_t *seconds(double exact) {
    return json_real((double)(uint64_t)(exact * 1e6 + 0.5) / 1e6);
}

static json_t *describe_delays(struct delays *delays) {
    if (delays->count == 0)
        return json_null();
    delays_sort(delays);
    const struct histogram histogram = delays_histogram(delays);
    json_t *bars = json_array();
    for (size_t i = 0; i < histogram.bars; i++) {
        const double from_s = histogram.start_s + (double)i * histogram.step_s;
        json_array_append_new(bars, json_pack("{so so sI}", "from", seconds(from_s), "to",
                                              seconds(from_s + histogram.step_s), "count",
                                              (json_int_t)histogram.counts[i]));
    }
    return json_pack("{sI so so so so so}", "count", (json_int_t)delays->count, "best",
                     seconds(delays->all[0]), "median", seconds(delays_percentile(delays, 50)),
                     "p99", seconds(delays_percentile(delays, 99)), "worst",
                     seconds(delays_percentile(delays, 100)), "histogram", bars);
}

static void add_note(json_t *notes, const char *id, uint64_t count, const char *text) {
    if (count > 0)
        json_array_append_new(
            notes, json_pack("{ss sI ss}", "id", id, "count", (json_int_t)count, "text", text));
}

static json_t *describe_notes(const struct measure_report *report, const struct trial *trial,
                              bool sparse) {
    const struct tally *sum = &report->sum;
    json_t *notes = json_array();
    add_note(notes, "already-flowing", sum->flowed_early,
             "The stream already flowed, so it has no join delay, and says nothing of the switch's "
             "table. The switch floods, or something else on this port wants the group");
    add_note(notes, "not-reported", sum->unreported,
             "No report left this host. The group was already joined here, or reports are held up");
    add_note(notes, "no-leave", trial->version == 1 ? MAX(sum->unleft, 1) : sum->unleft,
             trial->version == 1
                 ? "IGMPv1 has no leave message, so there is no leave delay, and no second round. "
                   "Use Protocol=v3 or v2, under a querier that speaks it"
                 : "No leave was sent, so there is no leave delay. Something else on this host has "
                   "the group, or in IGMPv2 a neighbour reported it last");
    add_note(notes, "never-stopped", sum->unstopped,
             "The stream went on for longer than --timeout after the leave, and is not counted");
    add_note(notes, "sparse-stream", sparse,
             "Datagrams come too seldom to tell a stream that has stopped from one that has not. "
             "Send faster, or raise --interval");
    add_note(notes, "capture-drops", report->capture_drops,
             "The capture missed packets, so the figures may be wrong. Send more slowly");
    add_note(notes, "nothing-arrived", report->most_forwarded == 0,
             "No stream came. Is another host sending to these groups? Join one, and follow it "
             "with `igmphctl doctor GROUP`");
    return notes;
}

json_t *measure_report_describe(const struct measure_report *report, struct trial *trial) {
    delays_sort(&trial->intervals);
    const double interval_s = trial->intervals.count ? delays_percentile(&trial->intervals, 50) : 0;
    const bool sparse =
        report->most_forwarded > 0 && (interval_s == 0 || interval_s > trial->quiet_s * 0.9);
    return json_pack(
        "{so sI sI sb so sI sI sI so so so so so}", "interface", message_text(report->interface),
        "groups", (json_int_t)trial->count, "rounds", (json_int_t)report->rounds, "interrupted",
        report->interrupted, "version", trial->version ? json_integer(trial->version) : json_null(),
        "forwarded", (json_int_t)report->fewest.forwarded, "forwarded_at_once",
        (json_int_t)report->fewest.forwarded_at_once, "forwarded_most",
        (json_int_t)report->most_forwarded, "not_forwarded", groups_to_json(&report->missing),
        "packet_interval", interval_s > 0 ? seconds(interval_s) : json_null(), "join_delay",
        describe_delays(&trial->joins), "leave_delay", describe_delays(&trial->leaves), "notes",
        describe_notes(report, trial, sparse));
}

static double ms(const json_t *object, const char *key) {
    return message_number(object, key) * 1000;
}

static void print_delays(const char *label, const json_t *delays) {
    const json_t *bars = json_object_get(delays, "histogram");
    if (!bars) {
        printf(LABEL "not measured\n", label);
        return;
    }
    printf(LABEL "count %lld, median %.1f ms, 99th percentile %.1f ms, worst %.1f ms\n", label,
           message_integer(delays, "count"), ms(delays, "median"), ms(delays, "p99"),
           ms(delays, "worst"));
    long long highest = 1;
    for (size_t i = 0; i < json_array_size(bars); i++)
        highest = MAX(highest, message_integer(json_array_get(bars, i), "count"));
    for (size_t i = 0; i < json_array_size(bars); i++) {
        const json_t *bar = json_array_get(bars, i);
        const long long count = message_integer(bar, "count");
        printf("    %7.1f to %7.1f ms %7lld%s", ms(bar, "from"), ms(bar, "to"), count,
               count ? " " : "");
        for (long long width = (count * BAR_WIDTH + highest - 1) / highest; width > 0; width--)
            putchar('#');
        putchar('\n');
    }
}

static void print_forwarded(const json_t *results) {
    const long long forwarded = message_integer(results, "forwarded");
    const json_t *missing = json_object_get(results, "not_forwarded");
    printf(LABEL "%lld of %lld", "forwarded", forwarded, message_integer(results, "groups"));
    if (message_integer(results, "forwarded_at_once") != forwarded)
        printf(", but only %lld at once", message_integer(results, "forwarded_at_once"));
    if (message_integer(results, "forwarded_most") != forwarded)
        printf("; %lld in the best round", message_integer(results, "forwarded_most"));
    putchar('\n');
    for (size_t i = 0; i < MIN(json_array_size(missing), MISSING_SHOWN + 1); i++)
        printf(LABEL "%s\n", i == 0 ? "missing" : "",
               i == MISSING_SHOWN ? "... (--json lists them all)" : output_item(missing, i).text);
}

void measure_report_print(const json_t *results) {
    const long long groups = message_integer(results, "groups");
    const long long rounds = message_integer(results, "rounds");
    const json_t *notes = json_object_get(results, "notes");
    printf("%lld group%s on %s", groups, util_plural((uint64_t)groups),
           output_field(results, "interface", "").text);
    if (message_integer(results, "version") > 0)
        printf(", IGMPv%lld", message_integer(results, "version"));
    printf(", %lld round%s%s\n", rounds, util_plural((uint64_t)rounds),
           message_flag(results, "interrupted") ? ", then interrupted" : "");
    print_forwarded(results);
    print_delays("join delay", json_object_get(results, "join_delay"));
    print_delays("leave delay", json_object_get(results, "leave_delay"));
    if (ms(results, "packet_interval") > 0)
        printf(LABEL "%.1f ms, the time between a group's datagrams\n", "resolution",
               ms(results, "packet_interval"));
    for (size_t i = 0; i < json_array_size(notes); i++) {
        const json_t *note = json_array_get(notes, i);
        char text[512];
        const int length =
            snprintf(text, sizeof(text), "%.400s [%.32s", output_field(note, "text", "").text,
                     output_field(note, "id", "").text);
        snprintf(text + length, 40, message_integer(note, "count") > 1 ? ", %lld times]" : "]",
                 message_integer(note, "count"));
        output_wrapped(stdout, printf(LABEL, "note"), text);
    }
}
