/* The verb recv: ordinary UDP sockets, and delivered memberships held by our connection. */
#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "igmphctl/doctor/explain.h"
#include "igmphctl/sendrecv/receivers.h"
#include "igmphctl/sendrecv/recv_report.h"
#include "lib/base/clock.h"
#include "lib/lists/list_index.h"

#define BACKLOG_MAX (256U << 10) /* of output; beyond it, datagrams wait in their sockets */
#define BACKLOG_POLL_MS 1

struct options {
    uint32_t count;   /* 0 if not given */
    double timeout_s; /* negative if not given */
    bool raw;
};

struct reception {
    struct ctl *ctl;
    const struct options *options;
    struct receivers receivers;
    struct evidence evidence;
    int evidence_failure;
    char escaped[ESCAPED_SIZE(UDP_PAYLOAD_MAX)];
};

static bool wants_more(const struct reception *reception) {
    const uint32_t count = reception->options->count;
    return count == 0 || reception->receivers.datagrams < count;
}

static void print_datagram(struct reception *reception, const struct delivered *delivered) {
    const struct channel *channel = delivered->channel;
    const struct datagram *datagram = &delivered->datagram;
    if (reception->options->raw) {
        fwrite(datagram->payload, 1, datagram->size, stdout);
        return;
    }
    const struct address_text source = address_format(delivered->source);
    const struct address_text group = address_format(channel->group);
    escape_bytes(reception->escaped, sizeof(reception->escaped), datagram->payload, datagram->size);
    if (!reception->ctl->json) {
        if (reception->receivers.count > 1)
            printf("%s:%u ", group.text, channel->port);
        printf("%s:%u %zu %s\n", source.text, delivered->source_port, datagram->size,
               reception->escaped);
        return;
    }
    AUTO_JSON json_t *line =
        json_pack("{ss sf ss si sI ss ss si so}", "event", "datagram", "time", clock_wall_s(),
                  "source", source.text, "port", delivered->source_port, "size",
                  (json_int_t)datagram->size, "payload", reception->escaped, "group", group.text,
                  "group_port", channel->port, "name", message_text(channel->name));
    output_json_line(line);
}

static bool on_datagram(void *context, const struct delivered *delivered) {
    struct reception *reception = context;
    print_datagram(reception, delivered);
    return wants_more(reception) && loop_backlog(&reception->ctl->loop->output) < LOOP_BACKLOG_MAX;
}

static int receive_some(struct reception *reception, uint64_t until_ns) {
    struct loop *loop = reception->ctl->loop;
    if (loop_backlog(&loop->output) > BACKLOG_MAX) {
        loop_turn_for(loop, BACKLOG_POLL_MS);
    } else {
        loop_listen(loop, reception->receivers.fd, NULL);
        loop_turn(loop, until_ns);
        receivers_read(&reception->receivers, on_datagram, reception);
    }
    return loop_check_output(loop, &reception->ctl->error) < 0 ? -EIO : loop->end;
}

/* While nothing has come, the last seconds are also used to follow the stream. */
static int await_first(struct reception *reception) {
    const uint64_t until_ns = reception->ctl->loop->deadline_ns;
    const uint64_t evidence_ns = until_ns - MIN(until_ns, (uint64_t)(EVIDENCE_WATCH_S * 1e9));
    int r = 0;
    do
        r = receive_some(reception, evidence_ns);
    while (r == 0 && reception->receivers.datagrams == 0 && clock_now_ns() < evidence_ns);
    if ((r < 0 && r != -ETIMEDOUT) || reception->receivers.datagrams > 0)
        return r;
    reception->evidence_failure = evidence_start(&reception->evidence, reception->ctl);
    while (r == 0 && reception->receivers.datagrams == 0) {
        observation_continue(&reception->evidence.observation);
        r = receive_some(reception, 0);
    }
    if (reception->receivers.datagrams > 0)
        evidence_clear(&reception->evidence);
    return r;
}

static int receive_all(struct reception *reception) {
    loop_set_timeout(reception->ctl->loop, reception->options->timeout_s);
    int r = reception->options->timeout_s < 0 ? 0 : await_first(reception);
    while (r == 0 && wants_more(reception))
        r = receive_some(reception, LOOP_FOR_EVER);
    receivers_finish(&reception->receivers);
    return r == -ETIMEDOUT ? 0 : r;
}

static int explain_silence(struct reception *reception) {
    struct ctl *ctl = reception->ctl;
    output_remark("nothing arrived in %g s", reception->options->timeout_s);
    int r = reception->evidence_failure;

    if (r == 0)
        r = explain_in_text(stderr, &reception->evidence, ctl);
    if (r < 0)
        output_remark("cannot say why: %s", ctl->error.text);
    return CTL_EXPLAINED;
}

static int read_targets(struct reception *reception) {
    struct ctl *ctl = reception->ctl;
    if (reception->options->raw && ctl->json)
        return FAIL(&ctl->error, CTL_USAGE, "--raw and --json exclude each other");
    int r = groups_read_targets(ctl, NULL);
    if (r == 0 && list_index_make(&ctl->list) < 0)
        return FAIL_MEMORY(&ctl->error);
    if (r == 0)
        r = receivers_open(&reception->receivers, &ctl->list, &ctl->error);
    if (r == 0 && reception->options->raw && reception->receivers.count > 1)
        return FAIL(&ctl->error, CTL_USAGE, "--raw would mix %zu streams; name one group and port",
                    reception->receivers.count);
    return r;
}

static int join_and_receive(struct reception *reception) {
    struct ctl *ctl = reception->ctl;
    const struct channels *channels = &reception->receivers.channels;
    AUTO_JSON json_t *reply = NULL;
    AUTO_SET struct group_set groups = {0};
    int r = list_merge(&ctl->list, &groups) < 0
                ? FAIL_MEMORY(&ctl->error)
                : ctl_call(ctl, ctl->interface, "Join",
                           json_pack("{sb sb}", "deliver", true, "hold", true), &groups, &reply);
    if (r < 0)
        return r;
    ctl->interface = message_string(reply, "interface");
    if (!ctl->interface)
        return FAIL_MEMORY(&ctl->error);
    loop_catch_signals(ctl->loop);
    r = receivers_choose_interface(&reception->receivers, ctl->interface, &ctl->error);
    if (r == 0)
        r = hold_renewal_start(ctl, ctl->interface, &groups, true);
    if (r < 0)
        return r;
    output_warnings(reply);
    if (channels->count > 1)
        output_remark("listening for %zu channels on %s", channels->count, ctl->interface);
    else
        output_remark("listening for %s on %s", names_of_stream(channels->all).text,
                      ctl->interface);
    r = receive_all(reception);
    const bool is_silent = r == 0 && reception->receivers.datagrams == 0;
    if (is_silent && reception->evidence_failure == 0)
        reception->evidence_failure = evidence_finish(&reception->evidence, ctl);
    const int held = hold_renewal_end(ctl);
    reception_report_print(&reception->receivers, ctl->json);
    return is_silent ? explain_silence(reception) : r == -EINTR ? held : r;
}

static int run(struct ctl *ctl, const void *given) {
    AUTO_FREE struct reception *reception = calloc(1, sizeof(*reception));
    if (!reception)
        return FAIL_MEMORY(&ctl->error);
    reception->ctl = ctl;
    reception->options = given;
    reception->receivers = (struct receivers)RECEIVERS_INIT;
    int r = read_targets(reception);
    if (r == 0)
        r = ctl_require_own_namespace(ctl);
    if (r == 0)
        r = join_and_receive(reception);
    evidence_clear(&reception->evidence);
    receivers_clear(&reception->receivers);
    return r;
}

static const struct verb_option option_table[] = {
    OPTIONS_OF_CHANNELS,
    OPTION_NUMBER("count", count, 1, UINT32_MAX),
    OPTION_SECONDS("timeout", timeout_s, 0),
    OPTION_FLAG("raw", raw),
    {0},
};

const struct verb verb_recv = {
    .name = "recv",
    .run = run,
    .is_live = true,
    .options = option_table,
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
