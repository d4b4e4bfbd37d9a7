/*
 * Answers the requests that read the record, one after another in a thread. A slow disk therefore
 * holds up neither the metrics nor the page that has to tell of it.
 */
#pragma once

#include "igmphctl/watch/web/history_reply.h"
#include "igmphctl/watch/web/reply_body.h"
#include "lib/base/thread.h"

#define HISTORY_QUEUE_MAX 16U

/* Zeroed, it has not started. */
struct history_queue {
    struct http_clients *clients;
    struct event *timer;
    struct waiting_request {
        struct evhttp_request *http;
        struct history_request history;
    } waiting[HISTORY_QUEUE_MAX]; /* the thread reads the first */
    size_t count;
    struct background reading;
    struct reply_body *body; /* that the thread has made */
};

/* Returns false if there is no memory. */
bool history_queue_start(struct history_queue *queue, struct event_base *base,
                         struct http_clients *clients);

/* Takes a request over, unless too many are waiting. */
bool history_queue_add(struct history_queue *queue, struct waiting_request request);

/* Waits for the thread, and refuses what is left. Call it before evhttp_free(). */
void history_queue_clear(struct history_queue *queue);
