/* The verb scan: its options, and where its results go. */
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/scan/found_channels.h"
#include "igmphctl/scan/scan_ways.h"
#include "lib/base/replace_file.h"

#include <ctype.h>
#include <libgen.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#define SAP_LISTEN_S 35.0 /* devices of AES67 announce every 30 s */
#define REMAINING_NAMED 4U

struct options {
    const char *output, *max_bits;
    double rate, dwell_s, timeout_s;
    uint32_t max_groups;
    bool sap;
};

static int read_bit_rate(struct cli *cli, const char *text, double *bit_rate) {
    static const char prefixes[] = "KMG";
    char *unit;
    *bit_rate = strtod(text, &unit);
    unit += strspn(unit, " ");
    const char *prefix = *unit ? strchr(prefixes, toupper((uint8_t)*unit)) : NULL;
    for (const char *each = prefixes; prefix && each <= prefix; each++)
        *bit_rate *= 1000;
    unit += prefix != NULL;
    if (*bit_rate >= 1e3 && *bit_rate <= 1e12 &&
        (!*unit || strcmp(unit, "bps") == 0 || strcmp(unit, "b/s") == 0 ||
         strcasecmp(unit, "bit") == 0 || strcasecmp(unit, "bit/s") == 0))
        return 0;
    return FAIL(&cli->error, CLI_USAGE,
                "--max-bits must be bits a second from 1k to 1000G, such as 20M, not %.40s", text);
}

/* A scan takes minutes, so a file that cannot be written is refused before it starts. */
static int choose_output(struct cli *cli, const char *given, char **path) {
    struct stat old;
    struct stat list;
    const bool exists = stat(given, &old) == 0;
    if (!given[0] || (exists && !S_ISREG(old.st_mode)))
        return FAIL(&cli->error, -EINVAL, "cannot write %.200s: not a regular file", given);
    for (size_t i = 0; exists && i < cli->file_count; i++)
        if (stat(cli->files[i], &list) == 0 && list.st_dev == old.st_dev &&
            list.st_ino == old.st_ino)
            return FAIL(&cli->error, CLI_USAGE,
                        "-o would replace the list that is to be checked; name another file");
    *path = exists ? realpath(given, NULL) : strdup(given);
    AUTO_FREE char *copy = *path ? text_format("%s.", *path) : NULL;
    if (!copy || access(dirname(copy), W_OK | X_OK) < 0)
        return FAIL(&cli->error, -EIO, "cannot write %.200s: %s", given, strerror(errno));
    return 0;
}

/* A network that is down must not cost the playlist of an earlier scan. */
static int write_output(const char *path, const json_t *channels, const char *playlist,
                        struct error *error) {
    struct stat old;
    if (json_array_size(channels) == 0 && stat(path, &old) == 0 &&
        (size_t)old.st_size > strlen(playlist))
        return FAIL(error, -EEXIST, "nothing was found, so %.200s is left as it was", path);
    const mode_t mask = umask(0);
    umask(mask);
    const int r = replace_file(path, playlist, 0666 & ~mask);
    return r < 0 ? FAIL(error, -EIO, "cannot write %.200s: %s", path, strerror(-r)) : 0;
}

static void print_gone(const json_t *gone) {
    AUTO_SET struct group_set bare = {0};
    FOR_EACH_JSON (channel, gone) {
        const char *name = message_string(channel, "name");
        const struct groups_text address = found_channel_address(channel);
        if (name || message_integer(channel, "port") != PORT_ANY)
            output_remark("gone: %s%s%s", address.text, name ? " " : "", name ? name : "");
        else
            group_text_parse(&bare, address.text, NULL);
    }
    group_set_normalise(&bare);
    FOR_EACH (range, bare.ranges, bare.count) {
        char text[RANGE_TEXT_SIZE];
        group_text_write(text, *range);
        output_remark("gone: %s", text);
    }
}

static void print_remarks(const json_t *results) {
    const size_t found = json_array_size(json_object_get(results, "channels"));
    const json_t *gone = json_object_get(results, "gone");
    struct error words = {""};
    print_gone(gone);
    if (json_array_size(gone) > 0)
        error_format(&words, "; %zu of the list %s gone", json_array_size(gone),
                     json_array_size(gone) == 1 ? "is" : "are");
    output_remark("found %zu channel%s%s", found, util_plural(found), words.text);
    FOR_EACH_JSON (note, json_object_get(results, "notes"))
        output_remark("note: %s [%s]", message_string(note, "text"), message_string(note, "id"));
}

static void say_where_to_go_on(const json_t *remaining, struct error *error) {
    const size_t count = json_array_size(remaining);
    if (count == 0)
        return;
    error_append(error, "; to go on, scan");
    for (size_t i = 0; i < (count > REMAINING_NAMED ? 1 : count); i++)
        error_append(error, " %s", output_item(remaining, i).text);
    error_append(error, "%s into another file", count > REMAINING_NAMED ? " and all after it" : "");
}

/* What could not be written goes to standard output, so that the scan was not in vain. */
static int deliver(struct cli *cli, const json_t *results, const char *path, int outcome) {
    const json_t *channels = json_object_get(results, "channels");
    AUTO_FREE char *playlist = found_channels_format_m3u(channels);
    struct error unwritten;
    if (!playlist)
        return FAIL_MEMORY(&cli->error);
    const int r = path ? write_output(path, channels, playlist, &unwritten) : 0;
    if (cli->json)
        output_json_line(results);
    else if (!path || r == -EIO)
        fputs(playlist, stdout);
    else
        found_channels_print_table(channels);
    if (!cli->json)
        print_remarks(results);
    if (r < 0)
        output_remark("%s", unwritten.text);
    if (outcome == -EINTR || outcome == -ETIMEDOUT)
        error_format(&cli->error, "the scan was %s before its end",
                     outcome == -EINTR ? "interrupted" : "stopped by --timeout");
    say_where_to_go_on(json_object_get(results, "remaining"), &cli->error);
    return outcome < 0 ? outcome : r < 0 ? CLI_EXPLAINED : 0;
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    struct scan_budget budget = {options->rate, 0, options->max_groups, options->dwell_s};
    AUTO_FREE char *path = NULL;
    AUTO_JSON json_t *results = json_object();
    int r = read_bit_rate(cli, options->max_bits, &budget.bit_rate);
    if (r == 0)
        r = groups_read_channels(cli, !options->sap);
    if (r == 0)
        r = groups_take_one_interface(cli);
    if (r == 0 && options->output && strcmp(options->output, "-") != 0)
        r = choose_output(cli, options->output, &path);
    if (r < 0)
        return r;
    r = options->sap
            ? sap_scan_run(cli, options->timeout_s < 0 ? SAP_LISTEN_S : options->timeout_s, results)
            : range_scan_run(cli, budget, options->timeout_s, results);
    return json_object_size(results) > 0 ? deliver(cli, results, path, r) : r;
}

const struct verb verb_scan = {
    .name = "scan",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_CHANNELS,
                 {"output", OPTION_IS_TEXT, offsetof(struct options, output), .letter = 'o'},
                 OPTION_RATE("rate", rate), OPTION_NUMBER("max-groups", max_groups, 1, 16384),
                 OPTION_TEXT("max-bits", max_bits), OPTION_SECONDS("dwell", dwell_s, 0.2),
                 OPTION_SECONDS("timeout", timeout_s, 0.1), OPTION_FLAG("sap", sap)),
    VERB_DEFAULTS(.max_bits = "50M", .rate = 200, .dwell_s = 1.5, .timeout_s = -1),
    .synopsis = "[-i IFACE] [-o FILE] {GROUPS... | -f FILE | --sap}",
    .summary = "find the channels in a range of groups, and write a playlist",
    .details =
        "It joins a few groups at a time, within a budget, and names the streams that come.\n"
        "With -f, it also says which channels of the list are gone.\n\n" HELP_JOIN_ON HELP_FILE
            HELP_SOURCE
        "  -o, --output FILE      write the playlist to FILE, and print a table instead\n"
        "      --rate N           join at most N groups a second (default 200)\n"
        "      --max-groups N     have at most N groups in the switch's table (default 800)\n"
        "      --max-bits RATE    bring at most this many bits a second (default 50M)\n"
        "      --dwell S          wait S seconds for each group's streams (default 1.5)\n"
        "      --sap              list the channels that are announced, and scan no range\n"
        "      --timeout S        stop after S seconds (default never, or 35 with --sap)\n"
        "\nIt captures packets, so it needs root or CAP_NET_RAW. A large range needs\n"
        "Protocol=v3 or v2.\n"
        "\nExamples:\n  sudo igmphctl scan -i eth0 -o channels.m3u 239.1.0.0/16\n"
        "  sudo igmphctl scan -i eth0 -o still-there.m3u -f channels.m3u\n",
};
