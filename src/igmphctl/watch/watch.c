#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/watch/file_table.h"
#include "igmphctl/watch/live_table.h"
#include "igmphctl/watch/state_changes.h"
#include "igmphctl/watch/table_report.h"
#include "igmphctl/watch/web/server.h"

#include <math.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define CHANGES_PER_TURN 256U
#define KEEP_DAYS 90U
#define RECORD_MIB 512U
#define MEMORY_RECORD_DAYS 30U /* for the page, if there is no file */
#define MEMORY_RECORD_MIB 16U

struct options {
    bool join;
    double timeout_s, silence_s; /* negative if not given */
    const char *listen, *allow_host, *read, *record;
    uint32_t keep_days, record_mib; /* 0 if not given */
};

struct watch {
    struct cli *cli;
    const struct options *options;
    struct group_set groups; /* that were named */
    struct web_address address;
    struct web_server *server; /* or NULL */
    struct recorder *recorder; /* or NULL */
    struct recorder_status told_record;
    struct state_changes changes;
    struct live_table live; /* with --read, only its table is used */
    uint64_t publish_at_ns;
    uint64_t told_drops, told_unjoined;
    bool told_trouble, has_ended;
};

static void publish(struct watch *watch) {
    const struct live_table *live = &watch->live;
    web_server_publish(watch->server, &live->table,
                       (struct snapshot_notes){
                           !watch->options->read, watch->has_ended, live->drops, &live->unjoined,
                           live->has_trouble ? live->trouble.text : NULL, watch->recorder});
}

static int start_recorder(struct watch *watch) {
    const struct options *options = watch->options;
    const bool is_live = !options->read;
    const uint32_t days = options->keep_days > 0 ? options->keep_days
                          : options->record      ? KEEP_DAYS
                                                 : MEMORY_RECORD_DAYS;
    const uint32_t mib = options->record_mib > 0 ? options->record_mib
                         : options->record       ? RECORD_MIB
                                                 : MEMORY_RECORD_MIB;
    const struct record_limits limits = {(int64_t)mib << 20, is_live ? days * INT64_C(86400000) : 0,
                                         .may_delete = is_live || !options->record};
    return watch->live.table.settings.is_recorded
               ? recorder_open(&watch->recorder, options->record, limits, is_live,
                               &watch->cli->error)
               : 0;
}

static int start_server(struct watch *watch) {
    const int r = watch->options->listen
                      ? web_server_open(&watch->server, &watch->address,
                                        recorder_path(watch->recorder), watch->cli)
                      : 0;
    if (r == 0 && watch->server)
        changes_remark(&watch->changes, "serving http://%s/", watch->address.text);
    return r;
}

/* The journal takes no table, as that would be an entry for each stream. */
static int print_summary(struct watch *watch) {
    const struct table_report report = {&watch->live.table, &watch->live.unjoined, ORDER_GROUP,
                                        watch->live.drops};
    return watch->changes.to_journal
               ? 0
               : table_report_print(&report, watch->cli->json, &watch->cli->error);
}

static void tell_of_record(struct watch *watch) {
    struct state_changes *changes = &watch->changes;
    struct recorder_status *told = &watch->told_record;
    const struct recorder_status now = recorder_status(watch->recorder);
    if (strcmp(now.note.text, told->note.text) != 0 && changes_remark(changes, "%s", now.note.text))
        told->note = now.note;
    if (!now.trouble.text[0] != !told->trouble.text[0] &&
        (now.trouble.text[0]
             ? changes_remark(changes, "cannot write the record: %s; going on, and trying again",
                              now.trouble.text)
             : changes_remark(changes, "the record has caught up")))
        told->trouble = now.trouble;
    if (!now.trouble.text[0] && now.missed_s > told->missed_s &&
        changes_remark(changes, "%.0f s could not be recorded, and count as not watched",
                       now.missed_s - told->missed_s))
        told->missed_s = now.missed_s;
}

/* Fails if the file of --record lacks some of what was watched. */
static int finish_record(struct watch *watch, struct error *error) {
    recorder_finish(watch->recorder, &watch->live.table);
    const struct recorder_status status = recorder_status(watch->recorder);
    watch->told_record.trouble =
        status.trouble.text[0] ? status.trouble : watch->told_record.trouble;
    tell_of_record(watch);
    if (!watch->options->record || (!status.trouble.text[0] && status.missed_s == 0))
        return 0;
    return FAIL(error, -EIO, "the record lacks some of what was watched%s%s",
                status.trouble.text[0] ? ": " : "", status.trouble.text);
}

static void tell_news(struct watch *watch) {
    struct state_changes *changes = &watch->changes;
    const struct live_table *live = &watch->live;
    const uint64_t unjoined = group_set_size(&live->unjoined);
    if (live->has_trouble != watch->told_trouble &&
        (live->has_trouble ? changes_remark(changes, "%s; going on with the last list of groups",
                                            live->trouble.text)
                           : changes_remark(changes, "following the joins again")))
        watch->told_trouble = live->has_trouble;
    if (unjoined <= watch->told_unjoined ||
        changes_remark(changes, "not joined: %s; --join joins them while watch runs",
                       group_text_summary(&live->unjoined).text))
        watch->told_unjoined = unjoined;
    if (live->drops > watch->told_drops &&
        changes_remark(changes, "missed %ju packets by not keeping up; loss meanwhile is uncertain",
                       (uintmax_t)(live->drops - watch->told_drops)))
        watch->told_drops = live->drops;
    tell_of_record(watch);
    changes_catch_up(changes, &live->table);
}

static int count_live(struct watch *watch) {
    struct live_table *live = &watch->live;
    int r = 0;
    for (bool has_work = false; r == 0 && live->loop->end == 0;) {
        if (live_count(live, has_work ? 0 : LIVE_WAIT_S)) {
            changes_tell_deferred(&watch->changes, &live->table, SIZE_MAX);
            live_sample(live, WATCH_SAMPLE_S);
            recorder_follow(watch->recorder, &live->table);
            publish(watch);
            tell_news(watch);
            sd_notify(false, "WATCHDOG=1");
        }
        live_follow(live);
        has_work = changes_have_room(&watch->changes) &&
                   changes_tell_deferred(&watch->changes, &live->table, CHANGES_PER_TURN);
        r = loop_check_output(live->loop, &watch->cli->error);
    }
    return r;
}

static int run_live(struct watch *watch) {
    struct cli *cli = watch->cli;
    cli->outlasts_daemon = true;
    int r = start_server(watch);
    if (r == 0 && watch->options->join)
        r = joins_make_and_keep(cli, false, false);
    if (r == 0)
        r = live_open(&watch->live, cli, &watch->groups, WATCH_SAMPLE_S);
    if (r < 0)
        return r;
    loop_catch_signals(cli->loop);
    loop_set_timeout(cli->loop, watch->options->timeout_s);
    recorder_follow(watch->recorder, &watch->live.table);
    publish(watch);
    changes_remark(&watch->changes, "watching %zu channel%s", watch->live.table.listed_channels,
                   util_plural(watch->live.table.listed_channels));
    tell_news(watch);
    sd_notify(false, "READY=1");
    r = count_live(watch);
    live_finish(&watch->live);
    const int held = hold_renewal_end(cli);
    web_server_close(watch->server);
    watch->server = NULL;
    struct error lack;
    if (finish_record(watch, &lack) < 0)
        changes_remark(&watch->changes, "%s", lack.text);
    changes_finish(&watch->changes, &watch->live.table);
    if (r == 0)
        r = print_summary(watch);
    return r < 0 ? r : held;
}

static bool await_input(void *context, int fd) {
    struct watch *watch = context;
    struct loop *loop = watch->cli->loop;
    bool has_input = false;
    while (!has_input && loop->end == 0 && loop_check_output(loop, &watch->cli->error) == 0) {
        recorder_follow(watch->recorder, &watch->live.table);
        if (clock_now_ns() >= watch->publish_at_ns) {
            tell_of_record(watch);
            publish(watch);
            watch->publish_at_ns = clock_now_ns() + NS_PER_S;
        }
        loop_listen(loop, fd, &has_input);
        loop_turn(loop, watch->publish_at_ns);
    }
    return has_input && loop->end == 0;
}

static int run_file(struct watch *watch) {
    struct cli *cli = watch->cli;
    CLEANUP(capture_file_close)
    struct capture_file file = {watch->options->read, await_input, watch};
    loop_set_timeout(cli->loop, watch->options->timeout_s);
    int r = file_table_list(&watch->live.table, cli, &watch->groups);
    loop_catch_signals(cli->loop);
    if (r == 0)
        r = start_server(watch);
    if (r == 0)
        r = capture_file_open(&file, &cli->error);
    if (r < 0)
        return r;
    struct error damage;
    const int damaged = file_table_count(&watch->live.table, &file, &damage);
    struct error lack;
    const int recorded = finish_record(watch, &lack);
    watch->has_ended = true;
    publish(watch);
    r = print_summary(watch);
    if (r == 0 && (damaged < 0 || recorded < 0))
        return FAIL(&cli->error, -EIO, "%s", damaged < 0 ? damage.text : lack.text);
    while (r == 0 && watch->server && cli->loop->end == 0)
        loop_turn(cli->loop, LOOP_FOR_EVER);
    return r;
}

static int refuse_with_read(struct cli *cli, const struct options *options) {
    if (options->join)
        return FAIL(&cli->error, CLI_USAGE, "--join and --read exclude each other");
    AUTO_FREE char *capture = realpath(options->read, NULL);
    AUTO_FREE char *record = options->record ? realpath(options->record, NULL) : NULL;
    if (capture && record && strcmp(capture, record) == 0)
        return FAIL(&cli->error, CLI_USAGE, "--record needs another file than --read");
    for (size_t i = 0; i < cli->file_count; i++)
        if (strcmp(cli->files[i], "-") == 0 && strcmp(options->read, "-") == 0)
            return FAIL(&cli->error, CLI_USAGE, "-f and --read cannot both take standard input");
    return 0;
}

static int read_options(struct watch *watch) {
    struct cli *cli = watch->cli;
    const struct options *options = watch->options;
    if (options->listen && web_address_parse(&watch->address, options->listen, &cli->error) < 0) {
        error_prefix(&cli->error, "--listen %.60s: ", options->listen);
        return CLI_USAGE;
    }
    if (web_address_allow(&watch->address, options->allow_host, &cli->error) < 0) {
        error_prefix(&cli->error, "--allow-host %.60s: ", options->allow_host);
        return CLI_USAGE;
    }
    if (options->allow_host && !options->listen)
        return FAIL(&cli->error, CLI_USAGE, "--allow-host needs --listen");
    if (!options->record && (options->keep_days > 0 || options->record_mib > 0))
        return FAIL(&cli->error, CLI_USAGE, "--keep and --record-size need --record");
    if (options->record && (!options->record[0] || strcmp(options->record, "-") == 0))
        return FAIL(&cli->error, CLI_USAGE, "--record needs the name of a file");
    cli->follows_routes = options->join;
    int r = options->read ? refuse_with_read(cli, options) : 0;
    if (r == 0)
        r = groups_read_filter(cli, options->join, &watch->groups);
    if (r == 0 && options->read && (cli->interface || cli->leg_links[0][0]))
        return FAIL(&cli->error, CLI_USAGE, "%.60s: --read takes one file, and no interface",
                    cli->interface ? cli->interface : cli->leg_links[0]);
    return r;
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    struct watch watch = {cli, options};
    log_open(LOG_INFO);
    watch.changes = (struct state_changes){
        cli->json, !cli->json && log_is_journal(STDOUT_FILENO) && log_is_journal(STDERR_FILENO),
        options->read ? NULL : cli->loop};
    watch.live.table.settings = (struct watch_settings){
        .silent_s = options->silence_s > 0 ? options->silence_s : LIVENESS_SILENT_S,
        .is_silence_for_all = options->silence_s > 0,
        .forget_s = options->read ? INFINITY : WATCH_FORGET_S,
        .keeps_replaced = true,
        .is_recorded = options->record || options->listen,
        .adds_groups = options->read,
        .on_change = changes_tell,
        .on_link_failure = changes_tell_link_failure,
        .context = &watch.changes};
    int r = read_options(&watch);
    if (r == 0)
        r = start_recorder(&watch);
    if (r == 0)
        r = options->read ? run_file(&watch) : run_live(&watch);
    web_server_close(watch.server);
    recorder_close(watch.recorder);
    live_close(&watch.live);
    group_set_clear(&watch.groups);
    return r;
}

const struct verb verb_watch = {
    .name = "watch",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_PAIRS, OPTION_FLAG("join", join),
                 OPTION_SECONDS("timeout", timeout_s, 0.1),
                 OPTION_SECONDS("silence", silence_s, 0.1), OPTION_TEXT("listen", listen),
                 OPTION_TEXT("allow-host", allow_host), OPTION_TEXT("read", read),
                 OPTION_TEXT("record", record), OPTION_NUMBER("keep", keep_days, 1, 36500),
                 OPTION_NUMBER("record-size", record_mib, 1, 1 << 20)),
    VERB_DEFAULTS(.timeout_s = -1, .silence_s = -1),
    .synopsis = "[-i IFACE] [--join] [--listen PORT] [--read FILE] [--record FILE] [GROUPS...]",
    .summary = "count what each stream loses, and say when its state changes",
    .details = HELP_ONLY HELP_FILE HELP_SOURCE HELP_PAIR
    "      --join             join the groups for as long as watch runs\n"
    "      --timeout S        stop after S seconds\n"
    "      --silence S        call any stream silent after S seconds (default 3, more if slow)\n"
    "      --listen [ADDRESS:]PORT\n"
    "                         serve a page and /metrics; a bare port means the loopback\n"
    "      --allow-host NAMES on the loopback, also serve the page for these names of a proxy\n"
    "      --read FILE        read a pcap or pcapng file, or - for standard input\n"
    "      --record FILE      keep each channel's incidents in FILE, for igmphctl report\n"
    "      --keep DAYS        delete what is older from that file (default 90)\n"
    "      --record-size MIB  delete the oldest to keep it at this size (default 512)\n"
    "\nWithout groups it follows all that is joined. It prints a table when it ends.\n"
    "It needs root or CAP_NET_RAW, except with --read.\n"
    "\nExamples:\n  sudo igmphctl watch --timeout 60\n"
    "  sudo igmphctl watch --join -f channels.m3u --listen 11120\n"
    "  igmphctl watch --read night.pcap\n",
};
