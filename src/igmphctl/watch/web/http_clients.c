#include "igmphctl/watch/web/http_clients.h"

#include "lib/base/timer.h"

#include <event2/bufferevent.h>
#include <event2/listener.h>

#define SWEEP_MS 100U
#define INPUT_MAX 16384U

/* The server clears the callbacks when it is done with a connection. */
static bool is_open(const struct http_client *client) {
    bufferevent_event_cb on_event;
    bufferevent_getcb(client->connection, NULL, NULL, &on_event, NULL);
    return on_event;
}

static void release(struct http_clients *clients, size_t index) {
    struct http_client *client = &clients->all[index];
    if (is_open(client)) {
        /* A plain close would leave the kernel to hold what the client has not read. */
        setsockopt(bufferevent_getfd(client->connection), SOL_SOCKET, SO_LINGER,
                   &(struct linger){.l_onoff = 1}, sizeof(struct linger));
        bufferevent_trigger_event(client->connection, BEV_EVENT_ERROR | BEV_EVENT_WRITING, 0);
    }
    bufferevent_decref(client->connection);
    ARRAY_REMOVE(clients->all, clients->count, index);
}

static void sweep(struct http_clients *clients) {
    const uint64_t now_ms = clock_now_ms();
    const size_t before = clients->count;
    for (size_t i = clients->count; i-- > 0;)
        if (!is_open(&clients->all[i]) || clients->all[i].since_ms + CLIENTS_TIME_MS <= now_ms)
            release(clients, i);
    const bool is_over_limit = clients->count > CLIENTS_MAX || clients->bodies > CLIENTS_BODIES_MAX;
    if (is_over_limit && clients->count == before && before > 0)
        release(clients, 0);
    evconnlistener_enable(clients->listener);
    if (clients->count > 0)
        timer_set(clients->timer, is_over_limit ? now_ms : now_ms + SWEEP_MS);
}

EVENT_CALLBACK(on_timer, sweep)

static struct bufferevent *on_connection(struct event_base *base, void *context) {
    struct http_clients *clients = context;
    struct bufferevent *connection = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    if (!connection || clients->count == ARRAY_LENGTH(clients->all))
        return connection;
    bufferevent_setwatermark(connection, EV_READ, 0, INPUT_MAX);
    bufferevent_incref(connection);
    clients->all[clients->count++] = (struct http_client){connection, clock_now_ms()};
    if (clients->count > CLIENTS_MAX)
        evconnlistener_disable(clients->listener);
    timer_set(clients->timer, 0);
    return connection;
}

/* The listener would try again at once, and write a warning each time. */
static void on_accept_error(UNUSED struct evconnlistener *listener, UNUSED void *http) {
    nanosleep(&(struct timespec){.tv_nsec = SWEEP_MS * 1000000L}, NULL);
}

int clients_start(struct http_clients *clients, struct event_base *base, struct evhttp *http,
                  int fd) {
    clients->timer = evtimer_new(base, on_timer, clients);
    struct evhttp_bound_socket *bound =
        clients->timer ? evhttp_accept_socket_with_handle(http, fd) : NULL;
    if (!bound)
        return -ENOMEM;
    clients->listener = evhttp_bound_socket_get_listener(bound);
    evconnlistener_set_error_cb(clients->listener, on_accept_error);
    evhttp_set_bevcb(http, on_connection, clients);
    return 0;
}

void clients_clear(struct http_clients *clients) {
    while (clients->count > 0)
        release(clients, clients->count - 1);
    timer_free(&clients->timer);
}
