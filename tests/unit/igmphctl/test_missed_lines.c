/* The lines that a live verb drops for a slow reader are counted, and the reader is told. */
#include "igmphctl/cli/output_queue.h"
#include "igmphctl/cli/progress.h"
#include "igmphctl/watch/state_changes.h"
#include "test.h"

struct printed {
    FILE **stream, *original;
    char text[4096];
};

static void start_printing(struct printed *printed, FILE **stream) {
    *printed = (struct printed){stream, *stream};
    *stream = fmemopen(printed->text, sizeof(printed->text), "w");
}

static const char *end_printing(struct printed *printed) {
    fclose(*printed->stream);
    *printed->stream = printed->original;
    return printed->text;
}

static void tell_of_port(struct state_changes *changes, uint16_t port) {
    const struct channel_table table = {.links = &(struct watched_link){{"eth0"}}, .link_count = 1};
    const struct watched_group group = {IP(239, 1, 1, 1)};
    const struct watched_channel channel = {.port = port, .liveness.state = STATE_SILENT};
    changes_tell(changes, &table, (struct state_change){&group, .channel = &channel});
    changes_tell_deferred(changes, &table, 1);
    changes_catch_up(changes, &table);
}

TEST(test_changes_beyond_the_backlog_are_counted_and_the_count_comes_before_later_ones) {
    struct output_queue queue = {0};
    struct state_changes changes = {.as_json = true,
                                    .live_loop = &(struct loop){.output.queue = &queue}};
    struct printed printed;
    start_printing(&printed, &stdout);
    for (uint16_t port = 1; port <= 6; port++) {
        queue.backlog = port >= 2 && port <= 4 ? LOOP_BACKLOG_MAX : LOOP_BACKLOG_MAX - 1;
        tell_of_port(&changes, port);
    }
    const char *text = end_printing(&printed);
    static const char *const lines[] = {"\"port\":1,", "\"count\":4}", "\"port\":6,"};
    for (size_t i = 0; i < ARRAY_LENGTH(lines); i++) {
        AUTO_FREE char *line = strndup(text, strcspn(text, "\n") + 1);
        assert_contains(line, lines[i]);
        text += strlen(line);
    }
    assert_string_equal(text, "");
}

TEST(test_progress_that_would_be_out_of_date_is_dropped_and_counted) {
    struct output_queue queue = {.backlog = 2000};
    struct progress progress = {&(struct loop){.errors.queue = &queue}, .also_in_files = true};
    struct printed printed;
    start_printing(&printed, &stderr);
    progress_show(&progress, "half way");
    progress_end(&progress);
    assert_string_equal(end_printing(&printed),
                        "igmphctl: 1 progress line missed, because the reader was too slow\n");
}

RUN_TESTS(CASE(test_changes_beyond_the_backlog_are_counted_and_the_count_comes_before_later_ones),
          CASE(test_progress_that_would_be_out_of_date_is_dropped_and_counted))
