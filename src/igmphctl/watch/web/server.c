#include "igmphctl/watch/web/server.h"

#include "igmphctl/cli/prometheus.h"
#include "igmphctl/watch/web/channels_json.h"
#include "igmphctl/watch/web/http_clients.h"
#include "igmphctl/watch/web/reply_body.h"
#include "igmphctl/watch/web/stream_metrics.h"
#include "lib/base/thread.h"
#include "lib/base/timer.h"

#include <page_css.h>
#include <page_html.h>
#include <page_js.h>

#include <malloc.h>
#include <stdatomic.h>
#include <sys/eventfd.h>

#define HEADERS_MAX 8192
#define OWN_MAPPING_BYTES (512 << 10)
#define STALE_MS 10000U
#define POLICY                                                                                     \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:"

enum body_kind {
    BODY_METRICS,
    BODY_CHANNELS,
    BODY_COUNT,
};

struct web_server {
    _Atomic(struct snapshot *) published; /* that the thread has yet to take */
    pthread_t thread;
    bool is_running;
    int stop_fd;
    struct cli cli;
    struct event_base *base;
    struct event *stop;
    struct evhttp *http;
    struct http_clients clients;
    struct snapshot *snapshot;
    struct reply_body *bodies[BODY_COUNT]; /* of that snapshot, or NULL */
    uint64_t ask_daemon_at_ms;
};

struct http_route {
    const char *path, *type;
    const unsigned char *text; /* or NULL, if it is made */
    enum body_kind made;
};

static const struct http_route routes[] = {
    {"/", "text/html; charset=utf-8", page_html},
    {"/page.css", "text/css; charset=utf-8", page_css},
    {"/page.js", "text/javascript; charset=utf-8", page_js},
    {"/channels.json", "application/json", .made = BODY_CHANNELS},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", .made = BODY_METRICS},
};

static void take_snapshot(struct web_server *server, struct snapshot *snapshot) {
    snapshot_free(server->snapshot);
    server->snapshot = snapshot;
    for (size_t i = 0; i < BODY_COUNT; i++) {
        reply_body_release(server->bodies[i]);
        server->bodies[i] = NULL;
    }
}

/* A daemon that hangs is left alone for a while, so that not every request has to wait for it. */
static int print_metrics(FILE *out, void *context) {
    struct web_server *server = context;
    if (server->snapshot->is_live) {
        const uint64_t start_ms = clock_now_ms();
        const bool answers = start_ms >= server->ask_daemon_at_ms &&
                             !cli_daemon_is_stopped(&server->cli) &&
                             metrics_print_daemon(out, &server->cli) == 0;
        client_close(&server->cli.client);
        if (!answers && start_ms >= server->ask_daemon_at_ms)
            server->ask_daemon_at_ms = clock_now_ms() + 2 * (clock_now_ms() - start_ms);
        metrics_print_single(out, "up", "gauge", "Whether the daemon answers.", answers);
    }
    return stream_metrics_print(out, server->snapshot);
}

static int print_channels(FILE *out, void *context) {
    const struct web_server *server = context;
    return channels_json_print(out, server->snapshot);
}

/* Figures that have stopped moving must not look like healthy streams. */
static struct reply_body *find_body(struct web_server *server, enum body_kind made) {
    struct snapshot *newer = atomic_exchange(&server->published, NULL);
    if (newer)
        take_snapshot(server, newer);
    if (server->snapshot->is_live && server->snapshot->made_ms + STALE_MS < clock_now_ms())
        return NULL;
    if (!server->bodies[made])
        server->bodies[made] = reply_body_make(
            &server->clients, made == BODY_METRICS ? print_metrics : print_channels, server);
    return server->bodies[made];
}

static bool answer(struct web_server *server, const struct http_route *route,
                   struct evhttp_request *request) {
    const bool is_get = evhttp_request_get_command(request) == EVHTTP_REQ_GET;
    struct reply_body *body = route->text ? NULL : find_body(server, route->made);
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", route->type);
    evhttp_add_header(headers, "Content-Security-Policy", POLICY);
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "Connection", "close");
    if (!route->text && (!body || is_get))
        return body && reply_body_send(body, request);
    if (is_get && evbuffer_add_reference(evhttp_request_get_output_buffer(request), route->text,
                                         strlen((const char *)route->text), NULL, NULL) < 0)
        return false;
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
    return true;
}

static void on_request(struct evhttp_request *request, void *context) {
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    const struct http_route *route = NULL;
    for (size_t i = 0; path && i < ARRAY_LENGTH(routes); i++)
        route = strcmp(path, routes[i].path) == 0 ? &routes[i] : route;
    if (!route || !answer(context, route, request))
        evhttp_send_error(request, route ? HTTP_SERVUNAVAIL : HTTP_NOTFOUND, NULL);
}

EVENT_CALLBACK(on_stop, event_base_loopbreak)

static void *serve(void *context) {
    const struct web_server *server = context;
    thread_give_way();
    event_base_dispatch(server->base);
    return NULL;
}

int web_server_open(struct web_server **made, const struct web_address *address, struct cli *cli) {
    AUTO_CLOSE int fd = web_address_listen(address, &cli->error);
    if (fd < 0)
        return fd;
    struct web_server *server = *made = calloc(1, sizeof(*server));
    if (!server)
        return FAIL_MEMORY(&cli->error);
    /* By default glibc would keep the memory of old snapshots, and copy to grow. */
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
    server->cli = cli_for_thread(cli);
    server->stop_fd = eventfd(0, EFD_CLOEXEC);
    if (server->stop_fd < 0 || !(server->base = event_base_new()) ||
        !(server->stop =
              event_new(server->base, server->stop_fd, EV_READ, on_stop, server->base)) ||
        event_add(server->stop, NULL) < 0 || !(server->http = evhttp_new(server->base)) ||
        clients_start(&server->clients, server->base, server->http, fd) < 0)
        return FAIL(&cli->error, -EIO, "cannot start the web server: out of descriptors or memory");
    util_take_fd(&fd);
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(server->http, HEADERS_MAX);
    evhttp_set_max_body_size(server->http, 0);
    evhttp_set_gencb(server->http, on_request, server);
    return 0;
}

void web_server_publish(struct web_server *server, const struct channel_table *table,
                        struct snapshot_notes notes) {
    struct snapshot *snapshot = server ? snapshot_take(table, notes) : NULL;
    if (!snapshot)
        return;
    snapshot_free(atomic_exchange(&server->published, snapshot));
    server->is_running = server->is_running || thread_start(&server->thread, serve, server) == 0;
}

void web_server_close(struct web_server *server) {
    if (!server)
        return;
    if (server->is_running && eventfd_write(server->stop_fd, 1) == 0)
        pthread_join(server->thread, NULL);
    if (server->http)
        evhttp_free(server->http);
    clients_clear(&server->clients);
    timer_free(&server->stop);
    if (server->base)
        event_base_free(server->base);
    take_snapshot(server, NULL);
    snapshot_free(server->published);
    util_close(&server->stop_fd);
    free(server);
}
