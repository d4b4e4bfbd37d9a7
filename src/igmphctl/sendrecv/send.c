/* The verb send (RFC 1112 section 6). The datagrams go through the kernel, not the daemon. */
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/local_link.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/payload/probe.h"
#include "lib/linux/socket.h"

#include <netinet/in.h>
#include <sys/random.h>
#include <unistd.h>

#define DEFAULT_TTL 1 /* RFC 1112 section 6.1 */
#define BEHIND_NS 250000000
#define SENDS_PER_WAIT 64 /* when they are overdue anyway */

struct options {
    uint32_t ttl;
    bool no_loop;
    uint32_t count, size;    /* 0 if not given */
    double interval_s, rate; /* negative if not given */
};

struct send_range {
    uint32_t first, last;
    uint16_t port;
};

struct send_state {
    struct cli *cli;
    const struct options *options;
    const char *text;           /* or NULL */
    struct send_range *targets; /* no two of which overlap, if they come from a file */
    size_t target_count;
    uint64_t groups; /* in all targets */
    struct link link;
    uint32_t source;
    int fd;
    double interval_ns;       /* between two datagrams, whatever their groups */
    uint64_t start_ns, paced; /* `paced` datagrams have been sent on time since then */
    uint64_t first_ns, last_ns;
    uint64_t rounds, datagrams, bytes;
    char payload[UDP_PAYLOAD_MAX + 1];
};

/* With -i the daemon need not run, but if it does, it can say which interfaces there are. */
static int choose_interface(struct send_state *sender) {
    struct cli *cli = sender->cli;
    const struct send_range first = sender->targets[0];
    AUTO_JSON json_t *reply = NULL;
    const bool exists =
        cli->interface && local_link(cli->interface, &sender->link, &sender->source) == 0;
    int r = exists ? 0 : cli_require_own_namespace(cli);
    if (r == 0 && !exists)
        r = cli_call(cli, cli->interface, "Resolve", json_object(),
                     GROUP_SET_OF(first.first, first.last), &reply);
    client_close(&cli->client);
    if (r == CLI_UNREACHABLE && cli->interface)
        return FAIL(&cli->error, -ENODEV, "unknown interface %.40s", cli->interface);
    if (r == CLI_UNREACHABLE)
        error_append(&cli->error, " (with -i, send needs no daemon)");
    if (r < 0 || exists)
        return r;
    const struct safe_text name = output_field(reply, "interface", "");
    if (local_link(name.text, &sender->link, &sender->source) < 0)
        return FAIL(&cli->error, -ENODEV, "cannot send on %.40s: the link is missing", name.text);
    return 0;
}

static int open_socket(struct send_state *sender) {
    struct cli *cli = sender->cli;
    /* Left to itself, the kernel may borrow another link's address, which section 6.2 forbids. */
    const struct ip_mreqn direction = {.imr_address.s_addr = htonl(sender->source),
                                       .imr_ifindex = sender->link.index};
    if (sender->source == 0)
        return FAIL(&cli->error, -EIO, "cannot send on %s: it has no IPv4 address to send from",
                    sender->link.name);
    sender->fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (sender->fd >= 0 &&
        setsockopt(sender->fd, IPPROTO_IP, IP_MULTICAST_IF, &direction, sizeof(direction)) == 0 &&
        socket_set(sender->fd, IPPROTO_IP, IP_MULTICAST_TTL, (int)sender->options->ttl) == 0 &&
        socket_set(sender->fd, IPPROTO_IP, IP_MULTICAST_LOOP, !sender->options->no_loop) == 0)
        return 0;
    return FAIL(&cli->error, -EIO, "cannot send on %s: %s", sender->link.name, strerror(errno));
}

/* It keeps the rate through small delays, but sends no burst after a long one. */
static int await_turn(struct send_state *sender) {
    const uint64_t now_ns = clock_now_ns();
    uint64_t due_ns = sender->start_ns + (uint64_t)((double)sender->paced * sender->interval_ns);
    if (sender->datagrams == 0 || now_ns > due_ns + BEHIND_NS) {
        sender->start_ns = due_ns = now_ns;
        sender->paced = 0;
    }
    sender->first_ns = sender->datagrams == 0 ? now_ns : sender->first_ns;
    sender->last_ns = MAX(now_ns, due_ns);
    sender->paced++;
    return due_ns > now_ns || sender->datagrams % SENDS_PER_WAIT == 0
               ? loop_turn(sender->cli->loop, due_ns)
               : 0;
}

/* Sends the payload to each group, spread over the interval. */
static int send_round(struct send_state *sender, size_t length) {
    FOR_EACH (target, sender->targets, sender->target_count) {
        for (uint32_t group = target->first; group <= target->last; group++) {
            const struct sockaddr_in to = {AF_INET, htons(target->port), {htonl(group)}};
            const int r = await_turn(sender);
            if (r < 0)
                return r;
            if (sendto(sender->fd, sender->payload, length, 0, (const struct sockaddr *)&to,
                       sizeof(to)) < 0)
                return FAIL(&sender->cli->error, -EIO, "cannot send on %s: %s", sender->link.name,
                            strerror(errno));
            sender->datagrams++;
            sender->bytes += length;
        }
    }
    sender->rounds++;
    return 0;
}

static int send_repeatedly(struct send_state *sender, size_t length) {
    if (length > UDP_PAYLOAD_MAX)
        return FAIL(&sender->cli->error, -EMSGSIZE,
                    "a datagram holds at most %u bytes; --size cuts standard input into pieces",
                    UDP_PAYLOAD_MAX);
    int r = 0;
    while (r == 0 && sender->rounds < MAX(sender->options->count, 1))
        r = send_round(sender, length);
    return r;
}

static int send_probes(struct send_state *sender) {
    uint32_t run = (uint32_t)getpid();
    if (getrandom(&run, sizeof(run), GRND_NONBLOCK) < 0)
        run = (uint32_t)clock_now_ns();
    memset(sender->payload, '.', sizeof(sender->payload));
    const uint32_t count = sender->options->count ? sender->options->count : UINT32_MAX;
    int r = 0;
    while (r == 0 && sender->rounds < count) {
        const size_t length = probe_write(sender->payload, run, (uint32_t)sender->rounds + 1);
        sender->payload[length] = '.';
        r = send_round(sender, MAX(length, sender->options->size));
    }
    return r;
}

/* Reads until `wanted` bytes have come or the input ends. */
static ssize_t read_input(struct send_state *sender, size_t wanted) {
    size_t length = 0;
    while (length < wanted) {
        loop_listen(sender->cli->loop, STDIN_FILENO, NULL);
        if (loop_turn(sender->cli->loop, LOOP_FOR_EVER) < 0)
            return -EINTR;
        const ssize_t got = read(STDIN_FILENO, sender->payload + length, wanted - length);
        if (got < 0)
            return FAIL(&sender->cli->error, -EIO, "cannot read standard input: %s",
                        strerror(errno));
        if (got == 0)
            break;
        length += (size_t)got;
    }
    return (ssize_t)length;
}

static int send_input(struct send_state *sender) {
    struct cli *cli = sender->cli;
    ssize_t length =
        read_input(sender, sender->options->size ? sender->options->size : sizeof(sender->payload));
    if (length == 0)
        return FAIL(&cli->error, -ENODATA,
                    "standard input is empty; give TEXT, or --count for numbered probes");
    if (length < 0 || sender->options->size == 0)
        return length < 0 ? (int)length : send_repeatedly(sender, (size_t)length);
    if (sender->options->interval_s < 0 && sender->options->rate < 0)
        sender->interval_ns = 0;
    while (length > 0) {
        const int r = send_round(sender, (size_t)length);
        if (r < 0 || sender->rounds == sender->options->count)
            return r;
        length = read_input(sender, sender->options->size);
    }
    return (int)length;
}

static int send_all(struct send_state *sender) {
    struct cli *cli = sender->cli;
    const char *text = sender->text;
    if (text ? strcmp(text, "-") == 0
             : sender->options->count == 0 && sender->options->rate < 0 && !isatty(STDIN_FILENO))
        return send_input(sender);
    if (!text)
        return send_probes(sender);
    if (sender->options->size > 0)
        return FAIL(&cli->error, CLI_USAGE, "--size is for probes and standard input, not TEXT");
    snprintf(sender->payload, sizeof(sender->payload), "%s", text);
    return send_repeatedly(sender, strlen(text));
}

static void print_summary(const struct send_state *sender) {
    const struct cli *cli = sender->cli;
    const struct send_range *first = sender->targets;
    AUTO_JSON json_t *summary =
        json_pack("{so ss si si sI sI sI}", "interface", message_text(sender->link.name), "group",
                  address_format(first->first).text, "port", first->port, "ttl",
                  sender->options->ttl, "datagrams", (json_int_t)sender->datagrams, "bytes",
                  (json_int_t)sender->bytes, "groups", (json_int_t)sender->groups);
    char others[48] = "";
    if (sender->groups > 1)
        snprintf(others, sizeof(others), " and %ju more", (uintmax_t)sender->groups - 1);
    if (cli->json)
        output_json_line(summary);
    else
        printf("sent %ju datagram%s (%ju bytes) to %s:%u%s on %s, TTL %u\n",
               (uintmax_t)sender->datagrams, util_plural(sender->datagrams),
               (uintmax_t)sender->bytes, output_field(summary, "group", "").text, first->port,
               others, output_field(summary, "interface", "").text, sender->options->ttl);
    const double spent_ns = (double)(sender->last_ns - sender->first_ns);
    if (sender->options->rate > 0 &&
        spent_ns > (double)sender->datagrams * sender->interval_ns * 1.05 + BEHIND_NS)
        output_remark("could not keep up: each group got %.3g datagrams a second, not %g",
                      (double)sender->datagrams / (double)sender->groups / spent_ns * 1e9,
                      sender->options->rate);
}

static int by_port_and_group(const void *a, const void *b) {
    const struct send_range *x = a;
    const struct send_range *y = b;
    return x->port != y->port ? COMPARE(x->port, y->port) : COMPARE(x->first, y->first);
}

/* A list may have one stream under several names or sources, and it must not be sent twice. */
static void merge_targets(struct send_state *sender) {
    struct send_range *all = sender->targets;
    qsort(all, sender->target_count, sizeof(*all), by_port_and_group);
    size_t kept = 1;
    for (size_t i = 1; i < sender->target_count; i++)
        if (all[i].port == all[kept - 1].port && all[i].first <= all[kept - 1].last)
            all[kept - 1].last = MAX(all[kept - 1].last, all[i].last);
        else
            all[kept++] = all[i];
    sender->target_count = kept;
}

static int make_targets(struct send_state *sender) {
    struct cli *cli = sender->cli;
    bool has_sources = false;
    sender->targets = util_array(cli->list.count, sizeof(*sender->targets));
    if (!sender->targets)
        return FAIL_MEMORY(&cli->error);
    FOR_EACH (entry, cli->list.entries, cli->list.count) {
        const bool has_source = entry->has_several_sources || entry->source != SOURCE_ANY;
        if (has_source && entry->is_typed)
            return FAIL(&cli->error, CLI_USAGE,
                        "send takes no source; it uses the interface's address");
        has_sources |= has_source;
        sender->targets[sender->target_count++] =
            (struct send_range){entry->first, entry->last, entry->port};
    }
    if (has_sources)
        output_remark(
            "the file's sources are not used; every datagram has the interface's address");
    if (cli->file_count > 0)
        merge_targets(sender);
    for (size_t i = 0; i < sender->target_count; i++)
        sender->groups += sender->targets[i].last - sender->targets[i].first + 1;
    return 0;
}

static int read_targets(struct send_state *sender) {
    struct cli *cli = sender->cli;
    if (sender->options->rate > 0 && sender->options->interval_s >= 0)
        return FAIL(&cli->error, CLI_USAGE, "--rate and --interval exclude each other");
    int r = groups_read_targets(cli, &sender->text);
    if (r == 0)
        r = make_targets(sender);
    if (r < 0)
        return r;
    const double interval_s = sender->options->rate > 0         ? 1 / sender->options->rate
                              : sender->options->interval_s < 0 ? 1
                                                                : sender->options->interval_s;
    sender->interval_ns = interval_s * 1e9 / (double)sender->groups;
    return 0;
}

static int run(struct cli *cli, const void *given) {
    struct send_state sender = {.cli = cli, .options = given, .fd = -1};
    int r = read_targets(&sender);
    if (r == 0)
        r = choose_interface(&sender);
    if (r == 0)
        r = open_socket(&sender);
    if (r == 0) {
        loop_catch_signals(cli->loop);
        r = send_all(&sender);
    }
    if (r == 0 || sender.datagrams > 0)
        print_summary(&sender);
    util_close(&sender.fd);

    free(sender.targets);
    return r == -EINTR ? 0 : r;
}

const struct verb verb_send = {
    .name = "send",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTION_INTERFACE, OPTIONS_OF_FILES, OPTION_NUMBER("ttl", ttl, 0, 255),
                 OPTION_FLAG("no-loop", no_loop), OPTION_NUMBER("count", count, 1, UINT32_MAX),
                 OPTION_SECONDS("interval", interval_s, 0), OPTION_RATE("rate", rate),
                 OPTION_NUMBER("size", size, 1, UDP_PAYLOAD_MAX)),
    VERB_DEFAULTS(.ttl = DEFAULT_TTL, .interval_s = -1, .rate = -1),
    .synopsis = "[-i IFACE] [--ttl N] [--count N] [--rate N] GROUPS:PORT|-f FILE [TEXT]",
    .summary = "send text, standard input or numbered probes",
    .details =
        "It sends TEXT, or standard input if TEXT is -. With no TEXT, it sends numbered probes,\n"
        "by which recv counts losses. But if standard input is a pipe or a file, and there is\n"
        "no --count or --rate, it sends that instead. Each group gets the same "
        "datagrams.\n\n" HELP_JOIN_ON HELP_FILE
        "      --ttl N            time to live, 0 to 255 (default 1)\n"
        "      --no-loop          give no copy to members on this host\n"
        "      --count N          send N times (default once; probes go on until interrupted)\n"
        "      --interval S       seconds between datagrams (default 1; 0 for standard input)\n"
        "      --rate N           datagrams a second for each group, in place of --interval\n"
        "      --size N           pad probes to N bytes, or cut standard input into such pieces\n"
        "\nExamples:\n"
        "  igmphctl send 239.1.1.1:5000 hello\n"
        "  igmphctl send --count 1000 --interval 0.01 239.1.1.1:5000\n"
        "  igmphctl send --rate 100 239.1.0.1+500:5000\n",
};
