#include "igmphctl/watch/web/history_queue.h"

#include "lib/base/timer.h"

#define POLL_MS 5U

static void *make_body(void *context) {
    struct history_queue *queue = context;
    queue->body = reply_body_make(queue->clients, history_reply_print, &queue->waiting[0].history);
    return NULL;
}

/* libevent leaves a request to us if its connection has closed before the reply. */
static void answer_first(struct history_queue *queue) {
    struct evhttp_request *request = queue->waiting[0].http;
    if (!evhttp_request_get_connection(request))
        evhttp_request_free(request);
    else if (!queue->body || !reply_body_send(queue->body, request))
        evhttp_send_error(request, HTTP_SERVUNAVAIL, "The record cannot be read");
    reply_body_release(queue->body);
    queue->body = NULL;
    ARRAY_REMOVE(queue->waiting, queue->count, 0);
}

static void advance(struct history_queue *queue) {
    const bool is_abandoned =
        !queue->reading.is_running && !evhttp_request_get_connection(queue->waiting[0].http);
    if (is_abandoned || thread_poll(&queue->reading, make_body, queue, true))
        answer_first(queue);
    if (queue->count > 0)
        timer_set(queue->timer, queue->reading.is_running ? clock_now_ms() + POLL_MS : 0);
}

EVENT_CALLBACK(on_timer, advance)

bool history_queue_start(struct history_queue *queue, struct event_base *base,
                         struct http_clients *clients) {
    queue->clients = clients;
    return (queue->timer = evtimer_new(base, on_timer, queue));
}

bool history_queue_add(struct history_queue *queue, struct waiting_request request) {
    if (queue->count == HISTORY_QUEUE_MAX)
        return false;
    queue->waiting[queue->count++] = request;
    timer_set(queue->timer, 0);
    return true;
}

void history_queue_clear(struct history_queue *queue) {
    if (queue->reading.is_running)
        pthread_join(queue->reading.thread, NULL);
    while (queue->count > 0)
        answer_first(queue);
    timer_free(&queue->timer);
}
