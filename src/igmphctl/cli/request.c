/* From the command line to calls. */
#include "igmphctl/cli/cli.h"
#include "lib/groups/group_gaps.h"

#include <limits.h>
#include <unistd.h>

#define CHUNK_BYTES (64U << 10)
#define THREAD_PATIENCE_MS 2000

int ctl_read_interface(struct ctl *ctl) {
    if (ctl->argument_count > (ctl->interface ? 0 : 1))
        return FAIL(&ctl->error, CTL_USAGE, "%s takes at most one interface", ctl->verb);
    if (ctl->argument_count == 1)
        ctl->interface = ctl->arguments[0];
    return 0;
}

/* Sends the ranges from *next on, as many as one message should carry. */
static int stage_some(struct ctl *ctl, const struct group_set *groups, size_t *next) {
    char text[CHUNK_BYTES + RANGE_TEXT_SIZE];
    size_t length = 0;
    for (const struct group_range *previous = NULL;
         *next < groups->count && length < CHUNK_BYTES;) {
        length += group_gaps_write(text + length, previous, groups->ranges[*next]);
        text[length++] = ' ';
        previous = &groups->ranges[(*next)++];
    }
    return client_send(&ctl->client, "Stage", json_pack("{ss%}", "gaps", text, length), CALL_ONCE,
                       &ctl->error);
}

/* Every part is acknowledged before the call that uses them, so none can be missing from it. */
static int stage(struct ctl *ctl, const struct group_set *groups) {
    size_t unanswered = 0;
    int r = 0;
    for (size_t next = 0; r == 0 && next < groups->count; unanswered++)
        r = stage_some(ctl, groups, &next);
    while (r == 0 && unanswered-- > 0) {
        AUTO_JSON json_t *reply = NULL;
        r = client_receive(&ctl->client, &reply, &ctl->error);
    }
    return r;
}

int ctl_send(struct ctl *ctl, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, enum call_mode mode) {
    AUTO_JSON json_t *all = parameters;
    int r = ctl->client.fd >= 0 ? 0 : client_connect(&ctl->client, ctl->socket, &ctl->error);
    if (r == 0 && groups)
        r = stage(ctl, groups);
    if (r == 0 && interface && json_object_set_new(all, "interface", message_text(interface)) < 0)
        r = FAIL_MEMORY(&ctl->error);
    return r < 0 ? r : client_send(&ctl->client, method, json_incref(all), mode, &ctl->error);
}

int ctl_call(struct ctl *ctl, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, json_t **reply) {
    const int r = ctl_send(ctl, interface, method, parameters, groups, CALL_ONCE);
    return r < 0 ? r : client_receive(&ctl->client, reply, &ctl->error);
}

bool ctl_daemon_is_stopped(const struct ctl *ctl) {
    const char *slash = strrchr(ctl->socket, '/');
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%.*s" VARLINK_STOPPED_NAME,
             slash ? (int)(slash - ctl->socket) + 1 : 0, ctl->socket);
    return access(path, F_OK) == 0;
}

struct ctl ctl_for_thread(const struct ctl *ctl) {
    struct ctl copy = *ctl;
    copy.client = (struct client)CLIENT_INIT;
    client_set_patience(&copy.client, THREAD_PATIENCE_MS);
    return copy;
}

uint32_t ctl_address_of(const json_t *value) {
    uint32_t address;
    if (!json_is_string(value) ||
        address_parse(json_string_value(value), json_string_length(value), &address, NULL) < 0)
        return 0;
    return address;
}

int ctl_stream(struct ctl *ctl, const char *interface, const char *method,
               const struct group_set *groups, const char *key, item_handler *handler,
               void *context) {
    int r = ctl_send(ctl, interface, method, json_object(), groups, CALL_MORE);
    for (bool more = r == 0; more;) {
        AUTO_JSON json_t *reply = NULL;
        r = client_receive(&ctl->client, &reply, &ctl->error);
        more = r > 0;
        const json_t *items = json_object_get(reply, key);
        for (size_t i = 0; r >= 0 && i < json_array_size(items); i++)
            r = handler(ctl, json_array_get(items, i), context);
        more = more && r >= 0;
    }
    return MIN(r, 0);
}
