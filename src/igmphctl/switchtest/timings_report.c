#include "igmphctl/switchtest/timings_report.h"

#include "igmphctl/cli/cli.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/report_notes.h"

#define BAR_WIDTH 40
#define MISSING_SHOWN 6

static json_t *seconds(double exact) {
    return json_real((double)(uint64_t)(exact * 1e6 + 0.5) / 1e6);
}

json_t *timings_report_describe_delays(struct delays *delays) {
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

static json_t *rounded(double exact) {
    return json_integer((json_int_t)(exact + 0.5));
}

/* The sender is on another host, so the load is worked out from the streams that came. */
static json_t *describe_load(const struct timings *timings, size_t groups) {
    if (timings->intervals.count == 0)
        return json_null();
    const double scale = (double)groups / timings->flowed_s;
    return json_pack("{so so}", "frames_per_second", rounded(timings->packets * scale),
                     "bits_per_second", rounded(timings->bytes * scale * 8));
}

static double median_interval_s(struct timings *timings) {
    delays_sort(&timings->intervals);
    return timings->intervals.count > 0 ? delays_percentile(&timings->intervals, 50) : 0;
}

json_t *timings_report_describe(struct timings *timings, size_t groups) {
    const double interval_s = median_interval_s(timings);
    return json_pack("{so so so so so}", "packet_interval",
                     interval_s > 0 ? seconds(interval_s) : json_null(), "frame_size",
                     interval_s > 0 ? rounded(timings->bytes / timings->packets) : json_null(),
                     "offered_load", describe_load(timings, groups), "join_delay",
                     timings_report_describe_delays(&timings->joins), "leave_delay",
                     timings_report_describe_delays(&timings->leaves));
}

void timings_report_add_notes(json_t *notes, struct timings *timings, bool any_came,
                              uint64_t capture_drops) {
    const double interval_s = median_interval_s(timings);
    notes_add(notes, "sparse-stream",
              any_came && (interval_s == 0 || interval_s > timings->quiet_s * 0.9),
              "Datagrams come too seldom to tell a stream that has stopped from one that has not. "
              "Send faster, or raise --interval");
    notes_add(notes, "capture-drops", capture_drops,
              "The capture missed packets, so the figures may be wrong. Send more slowly");
    notes_add(notes, "nothing-arrived", !any_came,
              "No stream came. Is another host sending to these groups? Join one, and follow it "
              "with `igmphctl doctor GROUP`");
}

static double ms(const json_t *object, const char *key) {
    return message_number(object, key) * 1000;
}

static void print_delays(const char *label, const json_t *delays) {
    const json_t *bars = json_object_get(delays, "histogram");
    if (!bars) {
        printf(REPORT_LABEL "not measured\n", label);
        return;
    }
    printf(REPORT_LABEL "count %lld, median %.1f ms, 99th percentile %.1f ms, worst %.1f ms\n",
           label, message_integer(delays, "count"), ms(delays, "median"), ms(delays, "p99"),
           ms(delays, "worst"));
    long long highest = 1;
    FOR_EACH_JSON (item, bars)
        highest = MAX(highest, message_integer(item, "count"));
    FOR_EACH_JSON (bar, bars) {
        const long long count = message_integer(bar, "count");
        printf("    %7.1f to %7.1f ms %7lld%s", ms(bar, "from"), ms(bar, "to"), count,
               count ? " " : "");
        for (long long width = (count * BAR_WIDTH + highest - 1) / highest; width > 0; width--)
            putchar('#');
        putchar('\n');
    }
}

void timings_report_print(const json_t *results) {
    const json_t *missing = json_object_get(results, "not_forwarded");
    const json_t *overlap = json_object_get(results, "overlap");
    const json_t *load = json_object_get(results, "offered_load");
    for (size_t i = 0; i < MIN(json_array_size(missing), MISSING_SHOWN + 1); i++)
        printf(REPORT_LABEL "%s\n", i == 0 ? "missing" : "",
               i == MISSING_SHOWN ? "... (--json lists them all)" : output_item(missing, i).text);
    print_delays("join delay", json_object_get(results, "join_delay"));
    print_delays("leave delay", json_object_get(results, "leave_delay"));
    if (overlap)
        print_delays("overlap", overlap);
    if (!json_is_object(load))
        return;
    printf(REPORT_LABEL "%.1f ms, the time between a group's datagrams\n", "resolution",
           ms(results, "packet_interval"));
    printf(REPORT_LABEL "%lld bytes\n", "frame size", message_integer(results, "frame_size"));
    printf(REPORT_LABEL "%lld frames/s, %.3f Mbit/s, if all groups are sent like those that came\n",
           "offered load", message_integer(load, "frames_per_second"),
           message_number(load, "bits_per_second") / 1e6);
}
