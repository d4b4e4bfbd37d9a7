/* Input: what a client sends. The daemon must answer in JSON, and then close the connection. */
#include "lib/varlink/connection.h"
#include "lib/varlink/message.h"
#include "sandbox.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    CLEANUP(daemon_clear) struct daemon daemon;
    CLEANUP(inbox_clear) struct inbox replies = {0};
    int pair[2];
    unlinkat(directory, "state", 0);
    sandbox_start(&daemon);
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair) == 0);
    AUTO_CLOSE int client = pair[0];
    REQUIRE(connection_adopt(daemon.control.server, pair[1]) == 0);
    REQUIRE(write(client, data, size) == (ssize_t)size && shutdown(client, SHUT_WR) == 0);

    for (ssize_t got; (got = inbox_fill(&replies, client)) > 0 || got == -EAGAIN;) {
        while (inbox_has_message(&replies)) {
            AUTO_JSON json_t *reply = NULL;
            struct error error;
            REQUIRE(inbox_take(&replies, &reply, &error) == 0);
            REQUIRE(json_object_get(reply, "parameters"));
        }
        event_base_loop(daemon.base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    }
    jobs_finish(&daemon.engine);
    REQUIRE(daemon.control.sessions.ranges == 0 && ifaces_totals(&daemon.engine).members <= 5000);
    return 0;
}
