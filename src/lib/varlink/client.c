#include "lib/varlink/client.h"

#include <sys/socket.h>
#include <sys/un.h>

static void set_timeouts(int fd, uint64_t ms) {
    const struct timeval timeout = {(time_t)(ms / 1000), (suseconds_t)(ms % 1000 * 1000)};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
}

int client_connect(struct client *client, const char *path, struct error *error) {
    struct sockaddr_un address;
    if (message_socket_address(&address, path, error) < 0)
        return -ENOTCONN;
    client->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (client->fd >= 0) {
        set_timeouts(client->fd, client->timeout_ms);
        if (connect(client->fd, (const struct sockaddr *)&address, sizeof(address)) == 0)
            return 0;
    }
    const char *remedy = errno == EACCES || errno == EPERM
                             ? "run as root or as a member of the group igmph"
                             : "is the daemon running? Try: systemctl start igmphd";
    error_format(error, "cannot reach igmphd at %s: %s; %s", path, strerror(errno), remedy);
    util_close(&client->fd);
    return -ENOTCONN;
}

void client_close(struct client *client) {
    util_close(&client->fd);
    inbox_clear(&client->input);
}

void client_set_timeout(struct client *client, uint64_t ms) {
    client->timeout_ms = ms;
    if (client->fd >= 0)
        set_timeouts(client->fd, ms);
}

static int lost(const struct client *client, struct error *error, int failure) {
    if (failure == EAGAIN)
        return FAIL(error, -ENOTCONN, "igmphd did not answer within %.0f s",
                    (double)client->timeout_ms / 1000);
    return FAIL(error, -ENOTCONN, "igmphd closed the connection; see: journalctl -u igmphd");
}

int client_send(struct client *client, const char *method, json_t *parameters, enum call_mode mode,
                struct error *error) {
    AUTO_JSON json_t *call = json_pack("{ss+ so sb}", "method", VARLINK_INTERFACE ".", method,
                                       "parameters", parameters, "more", mode == CALL_MORE);
    AUTO_FREE char *text = call ? json_dumps(call, JSON_COMPACT) : NULL;
    if (!text)
        return FAIL_MEMORY(error);
    for (size_t done = 0, length = strlen(text) + 1; done < length;) {
        const ssize_t sent = send(client->fd, text + done, length - done, MSG_NOSIGNAL);
        if (sent < 0 && errno == EPIPE) /* client_receive() may yet learn why */
            return 0;
        if (sent < 0 && errno != EINTR)
            return lost(client, error, errno);
        done += (size_t)MAX(sent, 0);
    }
    return 0;
}

int client_receive(struct client *client, json_t **parameters, struct error *error) {
    while (!inbox_has_message(&client->input)) {
        const ssize_t got = inbox_fill(&client->input, client->fd);
        if (got == -ENOMEM)
            return FAIL_MEMORY(error);
        if (got <= 0 && got != -EINTR)
            return lost(client, error, (int)-got);
    }
    AUTO_JSON json_t *reply = NULL;
    const int r = inbox_take(&client->input, &reply, error);
    if (r < 0)
        return r;
    json_t *content = json_object_get(reply, "parameters");
    const char *refusal = message_string(reply, "error");
    const char *message = message_string(content, "message");
    if (refusal && message && strcmp(refusal, VARLINK_NOT_STARTED) == 0)
        return FAIL(error, -ENOTCONN, "igmphd cannot start: %s", message);
    if (refusal && message)
        return FAIL(error, -EREMOTE, "%s", message);
    if (refusal)
        return FAIL(error, -EREMOTE, "igmphd answered %s; is it older than igmphctl?", refusal);
    *parameters = content ? json_incref(content) : json_object();
    return message_flag(reply, "continues");
}
