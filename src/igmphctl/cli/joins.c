#include "igmphctl/cli/joins.h"

#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/hold_renewal.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/progress.h"

#include <poll.h>
#include <unistd.h>

enum {
    PROGRESS_AFTER_MS = 1000,
    PROGRESS_EVERY_MS = 100,
};

/* A join with delivery can take the kernel seconds. A silent daemon is left to the time-out. */
static void await_reply(const struct cli *cli, uint64_t groups) {
    struct progress progress = {cli->loop};
    struct pollfd reply = {cli->client.fd, POLLIN, 0};
    for (int waited_ms = 0;
         isatty(STDERR_FILENO) && waited_ms < 60000 && poll(&reply, 1, PROGRESS_EVERY_MS) == 0;)
        if ((waited_ms += PROGRESS_EVERY_MS) >= PROGRESS_AFTER_MS)
            progress_show(&progress, "joining %ju groups: %.1f s", (uintmax_t)groups,
                          waited_ms / 1000.0);
    progress_end(&progress);
}

static int await_reports(struct cli *cli, const struct joins *joins, const json_t *reply) {
    struct progress progress = {cli->loop};
    bool is_explained = false;
    const long long total = message_integer(reply, "groups");
    int r = 0;
    for (int pause_ms = 2;; pause_ms = MIN(pause_ms * 2, PROGRESS_EVERY_MS)) {
        AUTO_JSON json_t *status = NULL;
        r = cli_call(cli, message_string(reply, "interface"), "Status", json_object(), NULL,
                     &status);
        const json_t *interface = json_array_get(json_object_get(status, "interfaces"), 0);
        const long long left = MIN(message_integer(interface, "unreported"), total);
        if (r < 0 || left == 0 || strcmp(output_field(interface, "link", "").text, "up") != 0)
            break;
        const char *cause = message_string(interface, "delayed_by");
        const bool is_slow = clock_now_ms() >= joins->start_ms + PROGRESS_AFTER_MS;
        if (is_slow && cause && !is_explained) {
            progress_end(&progress);
            output_remark("joined, and waiting for the reports to leave: %s", cause);
            is_explained = true;
        }
        if (is_slow)
            progress_show(&progress, "reported %lld of %lld groups (%lld%%)%s", total - left, total,
                          (total - left) * 100 / total,
                          joins->request.hold ? "" : "; Ctrl-C keeps the join");
        poll(NULL, 0, pause_ms);
    }
    progress_end(&progress);
    return r;
}

void joins_clear(struct joins *joins) {
    for (size_t i = 0; i < joins->count; i++) {
        json_decref(joins->all[i].reply);
        client_close(&joins->all[i].client);
    }
    free(joins->all);
}

void joins_print_note(struct cli *cli, const json_t *reply) {
    const json_t *notes = json_object_get(reply, "notes");
    if (json_array_size(notes) > 0 && !cli->has_noted_join)
        output_remark("note: %s", output_item(notes, 0).text);
    cli->has_noted_join |= json_array_size(notes) > 0;
}

static int join_part(struct cli *cli, struct join_request request, const struct list_part *part,
                     struct joined *joined) {
    *joined = (struct joined){.client = CLIENT_INIT};
    int r = cli_send(cli, groups_interface(cli, part), "Join",
                     json_pack("{sb sb sb}", "deliver", request.deliver, "hold", request.hold,
                               "allow_missing", request.allow_missing),
                     &part->groups, CALL_ONCE);
    if (r < 0)
        return r;
    await_reply(cli, group_set_size(&part->groups));
    r = client_receive(&cli->client, &joined->reply, &cli->error);
    joins_print_note(cli, joined->reply);
    if (r == 0 && request.hold) {
        joined->client = cli->client;
        cli->client = (struct client)CLIENT_INIT;
    }
    return r;
}

/* Client holds need no undoing: they end with their connections. */
static void undo(struct cli *cli, const struct joins *joins, size_t count) {
    struct error cause = cli->error;
    for (size_t i = 0; i < count && !joins->request.hold; i++) {
        AUTO_JSON json_t *reply = NULL;
        const char *interface = message_string(joins->all[i].reply, "interface");
        if (cli_call(cli, interface, "Leave", json_pack("{sb}", "deliver", joins->request.deliver),
                     &cli->list.parts[i].groups, &reply) < 0)
            error_append(&cause, "; the join on %s could not be undone", interface);
    }
    cli->error = cause;
}

int joins_make(struct cli *cli, struct joins *joins) {
    joins->start_ms = clock_now_ms();
    joins->all = calloc(cli->list.part_count, sizeof(*joins->all));
    int r = joins->all ? 0 : FAIL_MEMORY(&cli->error);
    for (size_t i = 0; r == 0 && i < cli->list.part_count; i++) {
        r = join_part(cli, joins->request, &cli->list.parts[i], &joins->all[joins->count++]);
        if (r < 0)
            undo(cli, joins, i);
    }
    return r;
}

int joins_keep(struct cli *cli, struct joins *joins) {
    int r = 0;
    for (size_t i = 0; r == 0 && i < joins->count; i++) {
        client_close(&cli->client);
        cli->client = joins->all[i].client;
        joins->all[i].client = (struct client)CLIENT_INIT;
        r = hold_renewal_start(cli, message_string(joins->all[i].reply, "interface"),
                               &cli->list.parts[i].groups, joins->request.deliver);
    }
    return r;
}

int joins_await_reports(struct cli *cli, const struct joins *joins) {
    int r = 0;
    for (size_t i = 0; r == 0 && i < joins->count; i++)
        r = await_reports(cli, joins, joins->all[i].reply);
    return r;
}

int joins_make_and_keep(struct cli *cli, bool deliver, bool awaits_reports) {
    CLEANUP(joins_clear) struct joins joins = {{.deliver = deliver, .hold = true}};
    int r = cli_require_own_namespace(cli);
    if (r == 0)
        r = joins_make(cli, &joins);
    if (r == 0 && awaits_reports)
        r = joins_await_reports(cli, &joins);
    for (size_t i = 0; r == 0 && i < joins.count; i++)
        output_warnings(joins.all[i].reply);
    return r < 0 ? r : joins_keep(cli, &joins);
}
