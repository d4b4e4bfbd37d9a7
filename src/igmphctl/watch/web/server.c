#include "igmphctl/watch/web/server.h"

#include "igmphctl/cli/prometheus.h"
#include "igmphctl/watch/web/channels_json.h"
#include "igmphctl/watch/web/history_queue.h"
#include "igmphctl/watch/web/pair_metrics.h"
#include "igmphctl/watch/web/stream_metrics.h"
#include "lib/base/thread.h"
#include "lib/base/timer.h"

#include <dom_js.h>
#include <page_css.h>
#include <page_html.h>
#include <page_js.h>
#include <rows_js.h>
#include <search_js.h>
#include <text_js.h>

#include <event2/buffer.h>
#include <malloc.h>
#include <stdatomic.h>
#include <sys/eventfd.h>

#define HEADERS_MAX 8192
#define OWN_MAPPING_BYTES (512 << 10)
#define STALE_MS 10000U
#define SERVICES_WANTED_MS 10000U
#define HTTP_FORBIDDEN 403
#define JAVASCRIPT "text/javascript; charset=utf-8"
#define POLICY                                                                                     \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:"

enum body_kind {
    BODY_METRICS,
    BODY_CHANNELS,
    BODY_COUNT,
};

struct web_server {
    _Atomic(struct snapshot *) published; /* that the thread has yet to take */
    _Atomic uint64_t services_until_ms;   /* while a page has a channel open */
    struct web_address address;
    const char *record_path;
    struct history_queue histories;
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

/* A request that is being answered. */
struct web_request {
    struct web_server *server;
    const struct http_route *route;
    struct evhttp_request *http;
    struct evkeyvalq parameters;
};

struct http_route {
    const char *path, *type;
    int (*answer)(struct web_request *request); /* returns HTTP_OK, or the status of a refusal */
    const unsigned char *text;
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
    pair_metrics_print(out, server->snapshot);
    return stream_metrics_print(out, server->snapshot);
}

static int print_channels(FILE *out, void *context) {
    const struct web_server *server = context;
    return channels_json_print(out, server->snapshot);
}

static int print_one_channel(FILE *out, void *context) {
    const struct web_request *request = context;
    const char *address = evhttp_find_header(&request->parameters, "address");
    const char *link = evhttp_find_header(&request->parameters, "interface");
    return channels_json_print_one(out, request->server->snapshot, address ? address : "",
                                   link ? link : "");
}

static int send_body(struct reply_body *body, const struct web_request *request) {
    return body && reply_body_send(body, request->http) ? HTTP_OK : HTTP_SERVUNAVAIL;
}

static int send_shared(const struct web_request *request, enum body_kind kind,
                       body_printer *print) {
    struct web_server *server = request->server;
    if (!server->bodies[kind])
        server->bodies[kind] = reply_body_make(&server->clients, print, server);
    return send_body(server->bodies[kind], request);
}

static int answer_metrics(struct web_request *request) {
    return send_shared(request, BODY_METRICS, print_metrics);
}

static int answer_channels(struct web_request *request) {
    return send_shared(request, BODY_CHANNELS, print_channels);
}

static int answer_one_channel(struct web_request *request) {
    request->server->services_until_ms = clock_now_ms() + SERVICES_WANTED_MS;
    struct reply_body *body =
        reply_body_make(&request->server->clients, print_one_channel, request);
    const int status = send_body(body, request);
    reply_body_release(body);
    return status;
}

static int queue_history(struct web_request *request, bool as_csv) {
    struct web_server *server = request->server;
    const struct watch_clock *clock = &server->snapshot->clock;
    struct waiting_request waiting = {request->http, {server->record_path, .as_csv = as_csv}};
    if (!history_request_read(&waiting.history, &request->parameters,
                              clock->counted_s + clock->shift_s))
        return HTTP_BADREQUEST;
    return history_queue_add(&server->histories, waiting) ? HTTP_OK : HTTP_SERVUNAVAIL;
}

static int answer_history(struct web_request *request) {
    return queue_history(request, false);
}

static int answer_csv(struct web_request *request) {
    return queue_history(request, true);
}

static int send_text(struct evhttp_request *http, int status, const char *text) {
    if (evhttp_request_get_command(http) == EVHTTP_REQ_GET &&
        evbuffer_add_reference(evhttp_request_get_output_buffer(http), text, strlen(text), NULL,
                               NULL) < 0)
        return HTTP_SERVUNAVAIL;
    evhttp_send_reply(http, status, NULL, NULL);
    return HTTP_OK;
}

static int answer_text(struct web_request *request) {
    return send_text(request->http, HTTP_OK, (const char *)request->route->text);
}

static int refuse_host(struct web_request *request) {
    return send_text(request->http, HTTP_FORBIDDEN,
                     "On the loopback, igmphctl watch serves this page only for localhost and for "
                     "literal addresses.\nIf you come through a proxy, give watch the option "
                     "--allow-host with the name in your address bar.\n");
}

static const struct http_route foreign_host = {NULL, "text/plain", refuse_host};

static const struct http_route routes[] = {
    {"/", "text/html; charset=utf-8", answer_text, page_html},
    {"/page.css", "text/css; charset=utf-8", answer_text, page_css},
    {"/page.js", JAVASCRIPT, answer_text, page_js},
    {"/dom.js", JAVASCRIPT, answer_text, dom_js},
    {"/rows.js", JAVASCRIPT, answer_text, rows_js},
    {"/search.js", JAVASCRIPT, answer_text, search_js},
    {"/text.js", JAVASCRIPT, answer_text, text_js},
    {"/channels.json", "application/json", answer_channels},
    {"/channel.json", "application/json", answer_one_channel},
    {"/history.json", "application/json", answer_history},
    {"/report.csv", "text/csv; charset=utf-8", answer_csv},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", answer_metrics},
};

/* Prometheus names its targets as it likes, so the metrics are served for any host. */
static const struct http_route *find_route(const struct web_server *server,
                                           struct evhttp_request *http) {
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(http));
    FOR_EACH (route, routes, path ? ARRAY_LENGTH(routes) : 0)
        if (strcmp(path, route->path) == 0)
            return route->answer == answer_metrics ||
                           web_address_serves(&server->address, evhttp_request_get_host(http))
                       ? route
                       : &foreign_host;
    return NULL;
}

/* Figures that have stopped moving must not look like healthy streams. */
static bool renew_snapshot(struct web_server *server) {
    struct snapshot *newer = atomic_exchange(&server->published, NULL);
    if (newer)
        take_snapshot(server, newer);
    return !server->snapshot->is_live || server->snapshot->made_ms + STALE_MS >= clock_now_ms();
}

static int answer(struct web_request *request) {
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->http));
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request->http);
    evhttp_add_header(headers, "Content-Type", request->route->type);
    evhttp_add_header(headers, "Content-Security-Policy", POLICY);
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "Connection", "close");
    if (!renew_snapshot(request->server) && !request->route->text)
        return HTTP_SERVUNAVAIL;
    evhttp_parse_query_str(query, &request->parameters); /* a bad one gives no parameters */
    const int status = request->route->answer(request);
    evhttp_clear_headers(&request->parameters);
    return status;
}

static void on_request(struct evhttp_request *http, void *context) {
    struct web_request request = {context, find_route(context, http), http};
    const int status = request.route ? answer(&request) : HTTP_NOTFOUND;
    if (status != HTTP_OK)
        evhttp_send_error(http, status, NULL);
}

EVENT_CALLBACK(on_stop, event_base_loopbreak)

static void *serve(void *context) {
    const struct web_server *server = context;
    thread_give_way();
    event_base_dispatch(server->base);
    return NULL;
}

int web_server_open(struct web_server **made, const struct web_address *address,
                    const char *record_path, struct cli *cli) {
    AUTO_CLOSE int fd = web_address_listen(address, &cli->error);
    if (fd < 0)
        return fd;
    struct web_server *server = *made = calloc(1, sizeof(*server));
    if (!server)
        return FAIL_MEMORY(&cli->error);
    /* By default glibc would keep the memory of old snapshots, and copy to grow. */
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
    server->address = *address;
    server->record_path = record_path;
    server->cli = cli_for_thread(cli);
    server->stop_fd = eventfd(0, EFD_CLOEXEC);
    if (server->stop_fd < 0 || !(server->base = event_base_new()) ||
        !(server->stop =
              event_new(server->base, server->stop_fd, EV_READ, on_stop, server->base)) ||
        event_add(server->stop, NULL) < 0 || !(server->http = evhttp_new(server->base)) ||
        !history_queue_start(&server->histories, server->base, &server->clients) ||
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
    struct snapshot *snapshot =
        server ? snapshot_take(table, notes,
                               notes.is_last || clock_now_ms() < server->services_until_ms)
               : NULL;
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
    history_queue_clear(&server->histories);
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
