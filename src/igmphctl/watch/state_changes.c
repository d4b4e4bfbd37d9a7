#include "igmphctl/watch/state_changes.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/watch/pair_report.h"
#include "igmphctl/watch/table/channel_match.h"
#include "igmphctl/watch/table_report.h"

/* A few hundred channels may die at once, and each is worth an entry. */
static const struct log_budget budget = {.burst = 500, .interval_ms = 500};

/* A row and its change, with copies of what a line needs. The table's own may be gone by then. */
struct waiting_change {
    struct state_change change;
    struct stream_row row;
    struct rate_meter meter;
    struct stream_stats stats;
    struct link_label link;
    char *name;
    struct ts_report *report;
    struct pair_status *status;
};

static struct stats_text write_time(const struct channel_table *table, double time_s,
                                    bool with_date) {
    return stats_output_clock(time_s + table->clock.shift_s, with_date);
}

static void append_detail(struct error *line, const struct channel_table *table,
                          const struct stream_row *row, struct state_change change) {
    const struct stats_text faults = stats_name_faults(row->stats);
    if (row->state == STATE_SILENT && row->seen_s == 0)
        error_append(line, ", nothing has come%s",
                     row->has_only_corrupted ? " but datagrams with a wrong checksum or length"
                                             : "");
    else if (row->state == STATE_SILENT && !change.is_leave)
        error_append(line, " since %s%s", write_time(table, row->seen_s, false).text,
                     row->is_replaced ? ", but another sender goes on" : "");
    else if (change.before == STATE_SILENT && row->is_stream && !change.is_leave)
        error_append(line, " after %s without a packet", stats_output_time(row->outage_s).text);
    if (row->faults & 1U << STREAM_FAULT_SEVERAL_SENDERS && !change.is_leave)
        error_append(line, ", several senders use its port");
    const struct error of_services = service_output_faults(
        row->report, (struct fault_view){row->faults, .shift_s = table->clock.shift_s});
    if (of_services.text[0] && !change.is_leave)
        error_append(line, ", %s", of_services.text);
    if (faults.text[0] && (row->state != STATE_SILENT || change.is_leave))
        error_append(line, "; so far %s", faults.text);
}

static void append_link(struct error *line, const struct link_label *link) {
    const struct link_text text = link_label_text(link, ' ');
    if (text.text[0])
        error_append(line, " on %s", text.text);
}

static struct error describe(const struct channel_table *table, const struct stream_row *row,
                             struct state_change change) {
    if (row->status)
        return pair_report_line(row->status, row->name);
    struct error line;
    error_format(&line, "%s",
                 channel_text_address(&(struct channel){row->address, .port = row->port}).text);
    if (stream_row_title(row))
        error_append(&line, " (%.*s)", (int)NAME_TEXT_MAX, stream_row_title(row));
    if (row->is_stream || row->source != SOURCE_ANY)
        error_append(&line, " from %s", address_format(row->source).text);
    append_link(&line, row->link);
    error_append(&line, ": %s", change.is_leave ? "left" : liveness_state_name(row->state));
    append_detail(&line, table, row, change);
    return line;
}

/* A stream that is simply there at the start is no news, and a flood must not use up the budget. */
static bool is_news(const struct channel_table *table, struct state_change change) {
    const struct watched_stream *stream = change.stream;
    if (change.pair)
        return change.before != STATE_UNKNOWN || change.pair->status.state != STATE_OK;
    const bool is_start = change.time_s <= change.group->watched_s + table->settings.silent_s;
    return !change.is_leave && (!stream || (!channel_match_is_stray(stream) &&
                                            (change.before != STATE_UNKNOWN || !is_start ||
                                             stream->record.liveness.state != STATE_OK)));
}

static void log_change(struct state_changes *changes, const struct stream_row *row,
                       const char *line) {
    if (changes->untold > 0 || !log_limit_spend(&changes->limit, budget, clock_now_ms())) {
        changes->untold++;
        return;
    }
    const bool is_well = row->state == STATE_OK || row->is_replaced;
    log_write(is_well ? LOG_INFO : LOG_WARNING,
              &(struct log_fields){LOG_KIND_STREAM, link_label_name(row->link), &row->address, 1,
                                   .sources = &row->source,
                                   .source_count = row->source != SOURCE_ANY, .port = row->port,
                                   .name = row->name, .state = liveness_state_name(row->state)},
              "%s", line);
}

bool changes_have_room(const struct state_changes *changes) {
    return !changes->live_loop || loop_backlog(&changes->live_loop->output) < LOOP_BACKLOG_MAX;
}

/* Once changes are being missed, all are, until the reader has been told how many. */
static bool has_room_to_tell(const struct state_changes *changes) {
    return changes->untold == 0 && changes_have_room(changes);
}

static void print_line(const struct channel_table *table, double time_s, const char *text) {
    printf("%s %s\n", write_time(table, time_s, true).text, output_text(text).text);
}

static void tell(struct state_changes *changes, const struct channel_table *table,
                 struct stream_row row, struct state_change change) {
    if (changes->to_journal) {
        log_change(changes, &row, describe(table, &row, change).text);
    } else if (!has_room_to_tell(changes)) {
        changes->untold++;
    } else if (changes->as_json) {
        const char *event = row.status                   ? "pair"
                            : change.is_leave            ? "leave"
                            : change.before == row.state ? "faults"
                                                         : "state";
        AUTO_JSON json_t *line =
            json_pack("{ss sf ss?}", "event", event, "time", change.time_s + table->clock.shift_s,
                      "before", liveness_state_name(change.before));
        output_json_line(row.status ? pair_report_add(line, row.status, row.name)
                                    : table_report_add_stream(line, table, &row));
    } else {
        print_line(table, change.time_s, describe(table, &row, change).text);
    }
}

static bool defer(struct state_changes *changes, struct stream_row row,
                  struct state_change change) {
    struct pair_status *status = NULL;
    if (ARRAY_RESERVE(changes->waiting, changes->capacity, changes->count + 1) < 0 ||
        (row.status && !(status = malloc(sizeof(*status)))))
        return false;
    if (status)
        *status = *row.status;
    row.pair = change.pair = NULL;
    row.group = change.group = NULL;
    row.stream = change.stream = NULL;
    row.channel = change.channel = NULL;
    changes->waiting[changes->count++] = (struct waiting_change){change,
                                                                 row,
                                                                 *row.meter,
                                                                 *row.stats,
                                                                 *row.link,
                                                                 row.name ? strdup(row.name) : NULL,
                                                                 ts_report_copy(row.report),
                                                                 status};
    return true;
}

void changes_tell(void *context, const struct channel_table *table, struct state_change change) {
    struct state_changes *changes = context;
    if (changes->to_journal && !is_news(table, change))
        return;
    for (size_t i = 0; i < (change.channel ? watched_channel_rows(change.channel) : 1); i++) {
        const struct stream_row row =
            change.pair     ? stream_row_of_pair(change.pair)
            : change.stream ? stream_row_of_stream(table, change.group, change.stream)
                            : stream_row_of_channel(table, change.group, change.channel, i);
        if (!changes->live_loop || !defer(changes, row, change))
            tell(changes, table, row, change);
    }
}

/* It has its own budget in the journal, since its channels' entries may use up theirs. */
void changes_tell_link_failure(void *context, const struct channel_table *table,
                               const struct told_failure *told) {
    struct state_changes *changes = context;
    const struct link_failure *failure = &told->failure;
    const char *interface = link_label_name(&told->label);
    const bool is_silence = link_failure_is_silence(failure);
    struct error line;
    error_format(&line, "%u of %u channels", failure->failed, failure->channels);
    append_link(&line, &told->label);
    error_append(&line, " %s together at %s; look at the link, or at what feeds it",
                 is_silence ? "fell silent" : "lost data",
                 write_time(table, failure->start_s, false).text);
    if (changes->to_journal) {
        if (log_limit_allows(&changes->link_limit, clock_now_ms()))
            log_write(LOG_WARNING, LOG_ABOUT(WATCH, interface), "%s", line.text);
    } else if (!has_room_to_tell(changes)) {
        changes->untold++;
    } else if (changes->as_json) {
        AUTO_JSON json_t *event =
            json_pack("{ss sf so ss si si}", "event", "link-failure", "time",
                      failure->start_s + table->clock.shift_s, "interface", message_text(interface),
                      "state", liveness_state_name(is_silence ? STATE_SILENT : STATE_DAMAGED),
                      "count", (int)failure->failed, "of", (int)failure->channels);
        table_report_add_tags(event, &told->label);
        output_json_line(event);
    } else {
        print_line(table, table->clock.counted_s, line.text);
    }
}

bool changes_tell_deferred(struct state_changes *changes, const struct channel_table *table,
                           size_t most) {
    for (; most > 0 && changes->told < changes->count; most--) {
        struct waiting_change *copy = &changes->waiting[changes->told++];
        struct stream_row *row = &copy->row;
        row->meter = &copy->meter;
        row->stats = &copy->stats;
        row->link = &copy->link;
        row->name = copy->name;
        row->report = copy->report;
        row->status = copy->status;
        tell(changes, table, *row, copy->change);
        free(copy->name);
        free(copy->status);
        ts_report_free(copy->report);
    }
    if (changes->told < changes->count)
        return true;
    free(changes->waiting);
    changes->waiting = NULL;
    changes->told = changes->count = changes->capacity = 0;
    return false;
}

static void log_untold(struct state_changes *changes, const struct channel_table *table) {
    CLEANUP(stream_rows_clear) struct stream_rows rows = {0};
    if (!log_limit_spend(&changes->limit, budget, clock_now_ms()) ||
        stream_rows_of_streams(&rows, table) < 0)
        return;
    log_write(LOG_WARNING, LOG_ABOUT(WATCH, NULL),
              "%ju more changes were not logged; of %zu streams, %zu are silent and %zu damaged",
              (uintmax_t)changes->untold, rows.count, rows.silent, rows.damaged);
    changes->untold = 0;
}

static void print_untold(struct state_changes *changes, const struct channel_table *table) {
    const double now_s = table->clock.counted_s;
    AUTO_JSON json_t *line =
        json_pack("{ss sf sI}", "event", "missed", "time", now_s + table->clock.shift_s, "count",
                  (json_int_t)changes->untold);
    if (changes->as_json)
        output_json_line(line);
    else
        printf("%s %ju change%s missed, because the reader was too slow\n",
               write_time(table, now_s, true).text, (uintmax_t)changes->untold,
               util_plural(changes->untold));
    changes->untold = 0;
}

void changes_catch_up(struct state_changes *changes, const struct channel_table *table) {
    if (changes->untold > 0 && changes_have_room(changes))
        (changes->to_journal ? log_untold : print_untold)(changes, table);
}

void changes_finish(struct state_changes *changes, const struct channel_table *table) {
    changes->live_loop = NULL;
    changes_catch_up(changes, table);
    changes_tell_deferred(changes, table, SIZE_MAX);
}

bool changes_remark(struct state_changes *changes, const char *format, ...) {
    if ((changes->live_loop && loop_backlog(&changes->live_loop->errors) >= LOOP_BACKLOG_MAX) ||
        !log_limit_allows(&changes->remark_limit, clock_now_ms()))
        return false;
    char text[1024];
    FORMAT_ARGUMENTS(text, sizeof(text), format);
    if (changes->to_journal)
        log_write(LOG_NOTICE, LOG_ABOUT(WATCH, NULL), "%s", text);
    else
        output_remark("%s", text);
    return true;
}
