#include "igmphctl/switchtest/measure_report.h"

#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/report_notes.h"
#include "igmphctl/switchtest/timings_report.h"

int measure_report_add_round(struct measure_report *report, const struct capacity_test *test,
                             const struct cycle_counts *counts) {
    struct cycle_counts *sum = &report->sum;
    sum->flowed_early += counts->flowed_early;
    sum->unreported += counts->unreported;
    sum->unleft += counts->unleft;
    sum->unstopped += counts->unstopped;
    report->retries += test->retries;
    report->floods |= test->floods;
    if (capacity_knows_capacity(test)) {
        report->capacity =
            report->knows_capacity ? MIN(report->capacity, test->passed) : test->passed;
        report->knows_capacity = true;
    }
    report->most_forwarded = MAX(report->most_forwarded, counts->forwarded);
    if (report->rounds++ > 0 && counts->forwarded >= report->fewest.forwarded)
        return 0;
    report->fewest = *counts;
    report->joined = test->joined;
    report->missing.count = 0;
    FOR_EACH (cycle, test->cycles, test->joined)
        if (!cycle_was_forwarded(cycle) &&
            group_set_add_range(&report->missing, (struct group_range){cycle->group, cycle->group,
                                                                       cycle->source}) < 0)
            return -ENOMEM;
    group_set_normalise(&report->missing);
    return 0;
}

static json_t *describe_notes(const struct measure_report *report, struct capacity_test *test) {
    const struct cycle_counts *sum = &report->sum;
    json_t *notes = json_array();
    notes_add(notes, "flooding", report->floods,
              "Groups that nobody had joined began to arrive, so the switch floods once its table "
              "is full. Only the steps before that count, and --step finds where it begins. A "
              "Linux bridge has now turned mcast_snooping off, until you turn it on again");
    notes_add(notes, "reports-lost", report->retries,
              "Some groups came only when they were reported again. The switch may limit the rate "
              "of IGMP; a smaller --step or ReportRate= avoids that");
    notes_add(notes, "table-not-full", report->knows_capacity && report->capacity == test->count,
              "Every group came, so the capacity is at least this. Name more groups");
    notes_add(notes, "already-flowing", sum->flowed_early,
              "The stream already flowed, so it has no join delay, and says nothing of the "
              "switch's table. The switch floods, or something else on this port wants the group");
    notes_add(
        notes, "not-reported", sum->unreported,
        "No report left this host. The group was already joined here, or reports are held up");
    notes_add(
        notes, "no-leave", test->version == 1 ? MAX(sum->unleft, 1) : sum->unleft,
        test->version == 1
            ? "IGMPv1 has no leave message, so there is no leave delay, and no second round. "
              "Use Protocol=v3 or v2, under a querier that speaks it"
            : "No leave was sent, so there is no leave delay. A program or a guest of this host "
              "has the group, or in IGMPv2 a neighbour reported it last");
    notes_add(notes, "never-stopped", sum->unstopped,
              "The stream went on for longer than --timeout after the leave, and is not counted. "
              "The switch is slow, or it floods");
    timings_report_add_notes(notes, &test->timings, measure_report_has_streams(report),
                             report->capture_drops);
    return notes;
}

json_t *measure_report_describe(const struct measure_report *report, struct capacity_test *test) {
    AUTO_JSON json_t *results = json_pack(
        "{so sI sI sb so so sI sI sI sI sI so sb so so}", "interface",
        message_text(report->interface), "groups", (json_int_t)test->count, "rounds",
        (json_int_t)report->rounds, "interrupted", report->interrupted, "version",
        message_count(test->version, (uint64_t)test->version), "step",
        message_count(test->step, test->step), "joined", (json_int_t)report->joined, "forwarded",
        (json_int_t)report->fewest.forwarded, "forwarded_at_once",
        (json_int_t)report->fewest.forwarded_at_once, "forwarded_most",
        (json_int_t)report->most_forwarded, "forwarded_anyway",
        (json_int_t)report->fewest.flowed_early, "capacity",
        message_count(report->knows_capacity, report->capacity), "floods", report->floods,
        "not_forwarded", message_groups(&report->missing), "notes", describe_notes(report, test));
    if (json_object_update_new(results, timings_report_describe(&test->timings, test->count)) < 0)
        return NULL;
    return json_incref(results);
}

static void print_capacity(const json_t *results) {
    const long long capacity = message_integer(results, "capacity");
    if (!json_is_integer(json_object_get(results, "capacity")))
        printf(REPORT_LABEL "not measured\n", "capacity");
    else
        printf(REPORT_LABEL "%s%lld group%s, in steps of %lld\n", "capacity",
               capacity == message_integer(results, "groups") ? "at least " : "", capacity,
               util_plural((uint64_t)capacity), message_integer(results, "step"));
}

static void print_forwarded(const json_t *results) {
    const long long forwarded = message_integer(results, "forwarded");
    const long long joined = message_integer(results, "joined");
    if (message_flag(results, "floods")) {
        printf(REPORT_LABEL "unknown: the switch flooded by the time %lld groups were joined\n",
               "forwarded", joined);
        return;
    }
    printf(REPORT_LABEL "%lld of %lld%s", "forwarded", forwarded, joined,
           joined < message_integer(results, "groups") ? " that were joined" : "");
    if (message_integer(results, "forwarded_at_once") != forwarded)
        printf(", but only %lld at once", message_integer(results, "forwarded_at_once"));
    if (message_integer(results, "forwarded_most") != forwarded)
        printf("; %lld in the best round", message_integer(results, "forwarded_most"));
    if (message_integer(results, "forwarded_anyway") > 0)
        printf("; %lld of them came unasked", message_integer(results, "forwarded_anyway"));
    putchar('\n');
}

void measure_report_print(const json_t *results) {
    const long long groups = message_integer(results, "groups");
    const long long rounds = message_integer(results, "rounds");
    printf("%lld group%s on %s", groups, util_plural((uint64_t)groups),
           output_field(results, "interface", "").text);
    if (message_integer(results, "version") > 0)
        printf(", IGMPv%lld", message_integer(results, "version"));
    printf(", %lld round%s%s\n", rounds, util_plural((uint64_t)rounds),
           message_flag(results, "interrupted") ? ", then interrupted" : "");
    if (message_integer(results, "step") > 0)
        print_capacity(results);
    print_forwarded(results);
    timings_report_print(results);
    notes_print(results);
}
