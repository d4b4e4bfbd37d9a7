/* The verb emulate. Its hosts run in this process, and need no daemon. */
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/progress.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/switchtest/emulate_report.h"
#include "lib/config/settings.h"
#include "lib/groups/source_counts.h"
#include "lib/groups/switch_limit.h"

#define LOOPBACK_FIRST 0x7f000000U
#define BLOCK_SIZE 0x01000000U /* of 0.0.0.0/8 and 127.0.0.0/8 */

struct options {
    uint32_t hosts;
    const char *address, *mac, *vlan, *protocol;
    bool no_suppress;
    double rate, zap_s, timeout_s, interval_s; /* the middle two are negative if not given */
};

struct emulate {
    struct cli *cli;
    const struct options *options;
    struct group_index groups;
    struct emulator_settings settings;
    struct emulation emulation;
    struct progress progress;
    bool is_all_online; /* as last shown */
};

static int read_address(struct addressing *addressing, const char *text, struct error *error) {
    if (!text)
        return FAIL(error, CLI_USAGE,
                    "emulate needs --address, the first of the hosts' addresses, which must be "
                    "free on that network");
    if (address_parse(text, strlen(text), &addressing->first_address, error) < 0) {
        error_prefix(error, "--address %.40s: ", text);
        return CLI_USAGE;
    }
    const uint64_t first = addressing->first_address;
    const uint64_t last = first + addressing->hosts - 1;
    if (first < BLOCK_SIZE || last >= GROUP_BASE ||
        (first < LOOPBACK_FIRST + BLOCK_SIZE && last >= LOOPBACK_FIRST))
        return FAIL(error, CLI_USAGE,
                    "--address %s: the hosts need %u unicast address%s, outside 0.0.0.0/8 and "
                    "127.0.0.0/8",
                    text, addressing->hosts, addressing->hosts == 1 ? "" : "es in a row");
    return 0;
}

static int read_mac(struct addressing *addressing, const char *text, struct error *error) {
    uint64_t *first = &addressing->first_mac;
    *first = (uint64_t)DEFAULT_MAC_PREFIX << 32 | addressing->first_address;
    if (text && !ethernet_parse_mac(text, first))
        return FAIL(error, CLI_USAGE, "--mac must be like 02:00:00:00:00:01, not %.40s", text);
    if (*first == 0 || !ethernet_is_unicast(*first) ||
        !ethernet_is_unicast(*first + addressing->hosts - 1))
        return FAIL(error, CLI_USAGE,
                    "--mac %s: each host needs a unicast address, whose first byte is even, and "
                    "that is not all zero",
                    text);
    return 0;
}

static int read_vlans(struct addressing *addressing, const char *text, struct error *error) {
    addressing->vlans = 1;
    if (!text)
        return 0;
    const size_t length = strcspn(text, "+");
    const char *count = text[length] ? text + length + 1 : "1";
    uint32_t first;
    if (!util_parse_number(text, length, ETHERNET_VLAN_LAST, &first) || first == 0 ||
        !util_parse_number(count, strlen(count), ETHERNET_VLAN_LAST + 1 - first,
                           &addressing->vlans) ||
        addressing->vlans == 0)
        return FAIL(error, CLI_USAGE,
                    "--vlan must be FIRST or FIRST+COUNT, with VLANs from 1 to %u, not %.40s",
                    ETHERNET_VLAN_LAST, text);
    addressing->first_tag = (uint16_t)first;
    if (addressing->vlans > addressing->hosts)
        return FAIL(error, CLI_USAGE, "%u VLANs need at least as many --hosts", addressing->vlans);
    return 0;
}

static int read_options(struct emulate *emulate) {
    const struct options *options = emulate->options;
    struct emulator_settings *settings = &emulate->settings;
    struct error *error = &emulate->cli->error;
    uint32_t protocol;
    if (settings_parse(SETTING_PROTOCOL, options->protocol, &protocol, error) < 0) {
        error_prefix(error, "--protocol %.40s: ", options->protocol);
        return CLI_USAGE;
    }
    *settings = (struct emulator_settings){
        {options->hosts},      &emulate->groups, (enum protocol)protocol,
        !options->no_suppress, options->rate,    (uint64_t)(MAX(options->zap_s, 0) * 1000 + 0.5)};
    int r = read_address(&settings->addressing, options->address, error);
    if (r == 0)
        r = read_mac(&settings->addressing, options->mac, error);
    return r < 0 ? r : read_vlans(&settings->addressing, options->vlan, error);
}

static int refuse_memberships(uint64_t memberships, struct error *error) {
    return memberships <= EMULATOR_MEMBERSHIPS_MAX
               ? 0
               : FAIL(error, -E2BIG,
                      "the hosts would have %ju memberships, and the limit is %u; name fewer "
                      "hosts or groups",
                      (uintmax_t)memberships, EMULATOR_MEMBERSHIPS_MAX);
}

static int index_groups(struct emulate *emulate, const struct group_set *groups) {
    struct error *error = &emulate->cli->error;
    const struct addressing *addressing = &emulate->settings.addressing;
    const bool zaps = emulate->settings.zap_ms > 0;
    const uint64_t size = group_set_size(groups);
    if (zaps && size * addressing->vlans > CYCLES_MAX)
        return FAIL(error, -E2BIG, "with --zap, the limit for groups times VLANs is %u",
                    CYCLES_MAX);
    int r = zaps ? 0 : refuse_memberships(size * addressing->hosts, error);
    if (r == 0)
        r = source_counts_check(groups, error);
    if (r < 0)
        return r;
    if (group_index_make(&emulate->groups, groups) < 0)
        return FAIL_MEMORY(error);
    if (emulate->groups.count == 0)
        return FAIL(error, -EINVAL, "cannot emulate 224.0.0.1: it is never reported");
    if (zaps && emulate->groups.count < 2)
        return FAIL(error, CLI_USAGE, "--zap needs at least two groups to change between");
    uint64_t widest = 0; /* every host comes to the group with the most sources */
    for (uint32_t i = 0; zaps && i < emulate->groups.count; i++)
        widest = MAX(widest, group_index_at(&emulate->groups, i).count);
    return refuse_memberships(widest * addressing->hosts, error);
}

static int read_groups(struct emulate *emulate) {
    struct cli *cli = emulate->cli;
    AUTO_SET struct group_set groups = {0};
    int r = groups_read_filter(cli, true, &groups);
    if (r < 0)
        return r;
    if (!cli->interface)
        return FAIL(&cli->error, CLI_USAGE,
                    "emulate needs an interface, as in -i eth0; it never chooses one by itself");
    r = index_groups(emulate, &groups);
    if (r == 0 && group_set_has_sources(&groups) && emulate->settings.protocol != PROTOCOL_V3)
        output_remark("warning: only v3 can name sources, so the groups are reported without them");
    return r;
}

/* A file gets a line when the last host has started, and further ones only with zapping. */
static void show_progress(struct emulate *emulate) {
    const struct emulation *emulation = &emulate->emulation;
    const struct emulator *emulator = &emulation->emulator;
    const struct zapping *zapping = &emulation->zapping;
    const uint32_t hosts = emulate->settings.addressing.hosts;
    const bool is_all_online = emulator->online == hosts && emulator->queue.end == 0;
    const bool is_news = is_all_online && !emulate->is_all_online;
    emulate->is_all_online = is_all_online || (emulate->is_all_online && emulator->online > 0);
    if (is_news)
        progress_end(&emulate->progress);
    emulate->progress.also_in_files =
        emulation->is_up && emulate->is_all_online && (is_news || emulation_zaps(emulation));
    if (!emulation->is_up)
        progress_show(&emulate->progress, "waiting for the link");
    else if (!emulate->is_all_online)
        progress_show(&emulate->progress, "%u of %u hosts up", emulator->online, hosts);
    else if (emulation_zaps(emulation))
        progress_show(&emulate->progress,
                      "%u host%s up: %ju changes, %ju timed, %ju brought nothing", hosts,
                      util_plural(hosts), (uintmax_t)zapping->changes, (uintmax_t)zapping->started,
                      (uintmax_t)zapping->empty);
    else
        progress_show(&emulate->progress, "%u host%s up: %ju queries heard, %ju reports sent",
                      hosts, util_plural(hosts), (uintmax_t)emulator->queries_received,
                      (uintmax_t)emulator->queue.sent[FRAME_REPORT]);
}

/* A stream that a flap has cut would look as if the switch had stopped it. */
static int work(struct emulate *emulate) {
    struct emulation *emulation = &emulate->emulation;
    const int r = emulation_work(emulation);
    if (r == 0 && emulation_zaps(emulation) && emulation->has_flapped)
        return FAIL(&emulate->cli->error, -ENETDOWN, "%s went down", emulation->link.name);
    return r;
}

static int run_hosts(struct emulate *emulate) {
    struct emulation *emulation = &emulate->emulation;
    const struct options *options = emulate->options;
    struct loop *loop = emulate->cli->loop;
    const double listened_s = clock_wall_s() + options->interval_s;
    int r = 0;
    while (r == 0 && loop->end == 0 && emulation_zaps(emulation) &&
           emulation->counted_s < listened_s) {
        progress_show(&emulate->progress, "listening for streams that flow already");
        r = work(emulate);
    }
    loop_set_timeout(loop, options->timeout_s);
    emulation_begin(emulation);
    while (r == 0 && loop->end == 0) {
        r = work(emulate);
        show_progress(emulate);
    }
    return r;
}

/* Another signal ends the wait, as soon as the capture has caught up with the leaves. */
static int wait_for_silence(struct emulate *emulate, unsigned signals_before) {
    struct emulation *emulation = &emulate->emulation;
    const double left_s = clock_wall_s();
    emulate->progress.also_in_files = false;
    int r = 0;
    while (r == 0 && (emulation->counted_s < left_s ||
                      (emulate->cli->loop->signals == signals_before &&
                       !zapping_is_settled(&emulation->zapping, emulation->counted_s)))) {
        progress_show(&emulate->progress, "all have left; waiting for the streams to stop");
        r = work(emulate);
    }
    return r;
}

static int print_report(struct emulate *emulate, bool interrupted) {
    struct emulation *emulation = &emulate->emulation;
    AUTO_JSON json_t *results = emulate_report_describe(emulation, interrupted);
    if (!results)
        return FAIL_MEMORY(&emulate->cli->error);
    if (emulate->cli->json)
        output_json_line(results);
    else
        emulate_report_print(results);
    return !emulation_zaps(emulation) || emulation->zapping.any_came ? 0 : CLI_EXPLAINED;
}

/* Whatever ends the run, the hosts leave, and what has been measured is shown. */
static int run_and_report(struct emulate *emulate) {
    struct emulation *emulation = &emulate->emulation;
    int r = run_hosts(emulate);
    const unsigned signals = emulate->cli->loop->signals;
    const bool interrupted = signals > 0 || r < 0;
    const int left = emulation_leave(emulation);
    r = left < 0 ? left : r;
    if (r == 0 && emulation_zaps(emulation))
        r = wait_for_silence(emulate, signals);
    progress_end(&emulate->progress);
    const int printed = print_report(emulate, interrupted);
    return r < 0 ? r : printed;
}

static int run(struct cli *cli, const void *given) {
    struct emulate emulate = {cli, given, .emulation = EMULATION_INIT, .progress.loop = cli->loop};
    int r = read_options(&emulate);
    if (r == 0)
        r = read_groups(&emulate);
    if (r == 0)
        r = emulation_open(&emulate.emulation, cli, emulate.settings,
                           (struct timings){emulate.options->interval_s, CYCLE_TIMEOUT_S});
    const uint64_t groups = (uint64_t)emulate.groups.count * emulate.settings.addressing.vlans;
    if (r == 0 && switch_limit_is_passed(0, groups))
        output_remark("note: %s", switch_limit_note(cli->interface, groups).text);
    if (r == 0)
        r = run_and_report(&emulate);
    emulation_close(&emulate.emulation);
    group_index_clear(&emulate.groups);
    return r;
}

const struct verb verb_emulate = {
    .name = "emulate",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_CHANNELS, OPTION_NUMBER("hosts", hosts, 1, EMULATOR_HOSTS_MAX),
                 OPTION_TEXT("address", address), OPTION_TEXT("mac", mac),
                 OPTION_TEXT("vlan", vlan), OPTION_TEXT("protocol", protocol),
                 OPTION_FLAG("no-suppress", no_suppress), OPTION_RATE("rate", rate),
                 OPTION_SECONDS("zap", zap_s, 0.01), OPTION_SECONDS("timeout", timeout_s, 0),
                 OPTION_SECONDS("interval", interval_s, CYCLE_QUIET_MIN_S)),
    VERB_DEFAULTS(.hosts = 1, .protocol = "v3", .zap_s = -1, .timeout_s = -1,
                  .interval_s = CYCLE_QUIET_S),
    .synopsis = "-i IFACE --hosts N --address FIRST [--zap S] [-f FILE] GROUPS...",
    .summary = "be many hosts on one link, and time their channel changes",
    .details =
        "Each host has its own addresses and timers, joins the groups, and answers queries and\n"
        "ARP. They all leave when the command ends.\n\n"
        "  -i, --interface IFACE  the link to put them on\n" HELP_FILE HELP_SOURCE
        "      --hosts N          how many, up to 250000 (default 1)\n"
        "      --address FIRST    the first host's IP address; the others count up from it\n"
        "      --mac FIRST        likewise (default 02:69 and then the IP address)\n"
        "      --vlan FIRST[+N]   tag the frames, and spread the hosts over N VLANs\n"
        "      --protocol P       v1, rfc1054, v1-tolerant, v2 or v3 (default v3)\n"
        "      --no-suppress      in v1 and v2, report a group even if another host just has\n"
        "      --rate N           start N hosts a second (default all at once)\n"
        "      --zap S            have one group at a time, change it every S seconds, and time "
        "that\n"
        "      --interval S       a stream has stopped once it is silent this long (default 1.2)\n"
        "      --timeout S        end after S seconds (default when interrupted)\n"
        "\nIt needs root or CAP_NET_RAW, and no daemon.\n"
        "\nExamples:\n"
        "  sudo igmphctl emulate -i eth1 --hosts 5000 --address 10.9.0.1 239.1.0.1+4\n"
        "  sudo igmphctl emulate -i eth1 --hosts 20 --address 10.9.0.1 --zap 5 -f channels.m3u\n",
};
