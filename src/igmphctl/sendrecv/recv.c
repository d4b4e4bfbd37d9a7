/* The verb recv: ordinary UDP sockets, and delivered memberships held by our connection. */
#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/joins.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/doctor/doctor_report.h"
#include "igmphctl/sendrecv/recv_report.h"
#include "lib/lists/list_index.h"

#define BACKLOG_MAX (256U << 10) /* of output; beyond it, datagrams wait in their sockets */
#define BACKLOG_POLL_MS 1

struct options {
    uint32_t count;   /* 0 if not given */
    double timeout_s; /* negative if not given */
    bool raw;
};

struct recv_state {
    struct cli *cli;
    const struct options *options;
    struct receivers receivers;
    struct evidence evidence;
    int evidence_failure;
    char escaped[ESCAPED_SIZE(UDP_PAYLOAD_MAX)];
};

static bool wants_more(const struct recv_state *state) {
    const uint32_t count = state->options->count;
    return count == 0 || state->receivers.datagrams < count;
}

static void print_datagram(struct recv_state *state, const struct received_datagram *delivered) {
    const struct channel *channel = delivered->channel;
    const struct datagram *datagram = &delivered->datagram;
    if (state->options->raw) {
        fwrite(datagram->payload, 1, datagram->size, stdout);
        return;
    }
    const struct address_text source = address_format(delivered->source);
    const struct address_text group = address_format(channel->group);
    escape_bytes(state->escaped, sizeof(state->escaped), datagram->payload, datagram->size);
    if (!state->cli->json) {
        if (state->receivers.count > 1)
            printf("%s:%u ", group.text, channel->port);
        printf("%s:%u %zu %s\n", source.text, delivered->source_port, datagram->size,
               state->escaped);
        return;
    }
    AUTO_JSON json_t *line =
        json_pack("{ss sf ss si sI ss ss si so}", "event", "datagram", "time", clock_wall_s(),
                  "source", source.text, "port", delivered->source_port, "size",
                  (json_int_t)datagram->size, "payload", state->escaped, "group", group.text,
                  "group_port", channel->port, "name", message_text(channel->name));
    output_json_line(line);
}

static bool on_datagram(void *context, const struct received_datagram *delivered) {
    struct recv_state *state = context;
    print_datagram(state, delivered);
    return wants_more(state) && loop_backlog(&state->cli->loop->output) < LOOP_BACKLOG_MAX;
}

static int receive_some(struct recv_state *state, uint64_t until_ns) {
    struct loop *loop = state->cli->loop;
    if (loop_backlog(&loop->output) > BACKLOG_MAX) {
        loop_turn_for(loop, BACKLOG_POLL_MS);
    } else {
        loop_listen(loop, state->receivers.fd, NULL);
        loop_turn(loop, until_ns);
        receivers_read(&state->receivers, on_datagram, state);
    }
    return loop_check_output(loop, &state->cli->error) < 0 ? -EIO : loop->end;
}

/* While nothing has come, the last seconds are also used to follow the stream. */
static int await_first(struct recv_state *state) {
    const uint64_t until_ns = state->cli->loop->deadline_ns;
    const uint64_t evidence_ns = until_ns - MIN(until_ns, (uint64_t)(EVIDENCE_WATCH_S * 1e9));
    int r = 0;
    do
        r = receive_some(state, evidence_ns);
    while (r == 0 && state->receivers.datagrams == 0 && clock_now_ns() < evidence_ns);
    if ((r < 0 && r != -ETIMEDOUT) || state->receivers.datagrams > 0)
        return r;
    state->evidence_failure = evidence_start(&state->evidence, state->cli);
    while (r == 0 && state->receivers.datagrams == 0) {
        observation_continue(&state->evidence.observation);
        r = receive_some(state, 0);
    }
    if (state->receivers.datagrams > 0)
        evidence_clear(&state->evidence);
    return r;
}

static int receive_all(struct recv_state *state) {
    loop_set_timeout(state->cli->loop, state->options->timeout_s);
    int r = state->options->timeout_s < 0 ? 0 : await_first(state);
    while (r == 0 && wants_more(state))
        r = receive_some(state, LOOP_FOR_EVER);
    receivers_finish(&state->receivers);
    return r == -ETIMEDOUT ? 0 : r;
}

static int explain_silence(struct recv_state *state) {
    struct cli *cli = state->cli;
    output_remark("nothing arrived in %g s", state->options->timeout_s);
    int r = state->evidence_failure;

    if (r == 0)
        r = doctor_report_text(stderr, &state->evidence, cli);
    if (r < 0)
        output_remark("cannot say why: %s", cli->error.text);
    return CLI_EXPLAINED;
}

static int read_targets(struct recv_state *state) {
    struct cli *cli = state->cli;
    if (state->options->raw && cli->json)
        return FAIL(&cli->error, CLI_USAGE, "--raw and --json exclude each other");
    int r = groups_read_targets(cli, NULL);
    if (r == 0 && list_index_make(&cli->list) < 0)
        return FAIL_MEMORY(&cli->error);
    if (r == 0)
        r = receivers_open(&state->receivers, &cli->list, &cli->error);
    if (r == 0 && state->options->raw && state->receivers.count > 1)
        return FAIL(&cli->error, CLI_USAGE, "--raw would mix %zu streams; name one group and port",
                    state->receivers.count);
    return r;
}

static int join_and_receive(struct recv_state *state) {
    struct cli *cli = state->cli;
    const struct channels *channels = &state->receivers.channels;
    AUTO_JSON json_t *reply = NULL;
    AUTO_SET struct group_set groups = {0};
    int r = list_merge(&cli->list, &groups) < 0
                ? FAIL_MEMORY(&cli->error)
                : cli_call(cli, cli->interface, "Join",
                           json_pack("{sb sb}", "deliver", true, "hold", true), &groups, &reply);
    if (r < 0)
        return r;
    cli->interface = message_string(reply, "interface");
    if (!cli->interface)
        return FAIL_MEMORY(&cli->error);
    loop_catch_signals(cli->loop);
    r = receivers_choose_interface(&state->receivers, cli->interface, &cli->error);
    if (r == 0)
        r = hold_renewal_start(cli, cli->interface, &groups, true);
    if (r < 0)
        return r;
    joins_print_note(cli, reply);
    output_warnings(reply);
    if (channels->count > 1)
        output_remark("listening for %zu channels on %s", channels->count, cli->interface);
    else
        output_remark("listening for %s on %s", channel_text_address(channels->all).text,
                      cli->interface);
    r = receive_all(state);
    const bool is_silent = r == 0 && state->receivers.datagrams == 0;
    if (is_silent && state->evidence_failure == 0)
        state->evidence_failure = evidence_finish(&state->evidence, cli);
    const int held = hold_renewal_end(cli);
    recv_report_print(&state->receivers, cli->json);
    return is_silent ? explain_silence(state) : r == -EINTR ? held : r;
}

static int run(struct cli *cli, const void *given) {
    AUTO_FREE struct recv_state *state = calloc(1, sizeof(*state));
    if (!state)
        return FAIL_MEMORY(&cli->error);
    state->cli = cli;
    state->options = given;
    state->receivers = (struct receivers)RECEIVERS_INIT;
    int r = read_targets(state);
    if (r == 0)
        r = cli_require_own_namespace(cli);
    if (r == 0)
        r = join_and_receive(state);
    evidence_clear(&state->evidence);
    receivers_clear(&state->receivers);
    return r;
}

const struct verb verb_recv = {
    .name = "recv",
    .run = run,
    .is_live = true,
    VERB_OPTIONS(OPTIONS_OF_CHANNELS, OPTION_NUMBER("count", count, 1, UINT32_MAX),
                 OPTION_SECONDS("timeout", timeout_s, 0), OPTION_FLAG("raw", raw)),
    VERB_DEFAULTS(.timeout_s = -1),
    .synopsis = "[-i IFACE] [--count N] [--timeout S] GROUPS:PORT|-f FILE",
    .summary = "join channels and print their datagrams",
    .details = HELP_JOIN_ON HELP_FILE HELP_SOURCE
    "      --count N          stop after N datagrams\n"
    "      --timeout S        stop after S seconds; if nothing came, say why and exit 1\n"
    "      --raw              write the payloads as they are, for a pipe\n"
    "\nExamples:\n"
    "  igmphctl recv --timeout 5 239.1.1.1:5000\n"
    "  igmphctl recv --timeout 5 -f channels.m3u > /dev/null\n"
    "  igmphctl recv --raw 239.1.1.1:1234 > stream.ts\n",
};
