/* From the command line to calls. */
#include "igmphctl/cli/cli.h"
#include "lib/groups/group_gaps.h"

#include <limits.h>
#include <unistd.h>

#define CHUNK_BYTES (64U << 10)
#define THREAD_TIMEOUT_MS 2000

int cli_read_interface(struct cli *cli) {
    if (cli->argument_count > (cli->interface ? 0 : 1))
        return FAIL(&cli->error, CLI_USAGE, "%s takes at most one interface", cli->verb);
    if (cli->argument_count == 1)
        cli->interface = cli->arguments[0];
    return 0;
}

/* Sends the ranges from *next on, as many as one message should carry. */
static int stage_some(struct cli *cli, const struct group_set *groups, size_t *next) {
    char text[CHUNK_BYTES + RANGE_TEXT_SIZE];
    size_t length = 0;
    for (const struct group_range *previous = NULL;
         *next < groups->count && length < CHUNK_BYTES;) {
        length += group_gaps_write(text + length, previous, groups->ranges[*next]);
        text[length++] = ' ';
        previous = &groups->ranges[(*next)++];
    }
    return client_send(&cli->client, "Stage", json_pack("{ss%}", "gaps", text, length), CALL_ONCE,
                       &cli->error);
}

/* Every part is acknowledged before the call that uses them, so none can be missing from it. */
static int stage(struct cli *cli, const struct group_set *groups) {
    size_t unanswered = 0;
    int r = 0;
    for (size_t next = 0; r == 0 && next < groups->count; unanswered++)
        r = stage_some(cli, groups, &next);
    while (r == 0 && unanswered-- > 0) {
        AUTO_JSON json_t *reply = NULL;
        r = client_receive(&cli->client, &reply, &cli->error);
    }
    return r;
}

int cli_send(struct cli *cli, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, enum call_mode mode) {
    AUTO_JSON json_t *all = parameters;
    int r = cli->client.fd >= 0 ? 0 : client_connect(&cli->client, cli->socket, &cli->error);
    if (r == 0 && groups)
        r = stage(cli, groups);
    if (r == 0 && interface && json_object_set_new(all, "interface", message_text(interface)) < 0)
        r = FAIL_MEMORY(&cli->error);
    return r < 0 ? r : client_send(&cli->client, method, json_incref(all), mode, &cli->error);
}

int cli_call(struct cli *cli, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, json_t **reply) {
    const int r = cli_send(cli, interface, method, parameters, groups, CALL_ONCE);
    return r < 0 ? r : client_receive(&cli->client, reply, &cli->error);
}

bool cli_daemon_is_stopped(const struct cli *cli) {
    const char *slash = strrchr(cli->socket, '/');
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%.*s" VARLINK_STOPPED_NAME,
             slash ? (int)(slash - cli->socket) + 1 : 0, cli->socket);
    return access(path, F_OK) == 0;
}

struct cli cli_for_thread(const struct cli *cli) {
    struct cli copy = *cli;
    copy.client = (struct client)CLIENT_INIT;
    client_set_timeout(&copy.client, THREAD_TIMEOUT_MS);
    return copy;
}

uint32_t cli_address_of(const json_t *value) {
    uint32_t address;
    if (!json_is_string(value) ||
        address_parse(json_string_value(value), json_string_length(value), &address, NULL) < 0)
        return 0;
    return address;
}

int cli_stream(struct cli *cli, const char *interface, const char *method,
               const struct group_set *groups, const char *key, item_handler *handler,
               void *context) {
    int r = cli_send(cli, interface, method, json_object(), groups, CALL_MORE);
    for (bool more = r == 0; more;) {
        AUTO_JSON json_t *reply = NULL;
        r = client_receive(&cli->client, &reply, &cli->error);
        more = r > 0;
        const json_t *items = json_object_get(reply, key);
        for (size_t i = 0; r >= 0 && i < json_array_size(items); i++)
            r = handler(cli, json_array_get(items, i), context);
        more = more && r >= 0;
    }
    return MIN(r, 0);
}
