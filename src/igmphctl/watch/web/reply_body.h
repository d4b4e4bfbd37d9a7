/*
 * A reply that is made once, however many ask for it. It is kept compressed, since as text the
 * metrics of a channel take more memory than all else that is known of it.
 */
#pragma once

#include "igmphctl/watch/web/http_clients.h"

typedef int body_printer(FILE *out, void *context);

/* Returns a body with what `print` writes, or NULL. The caller is its first user. */
struct reply_body *reply_body_make(struct http_clients *clients, body_printer *print,
                                   void *context);

/* Answers with it, in gzip if the client takes that. Returns false if there is no memory. */
bool reply_body_send(struct reply_body *body, struct evhttp_request *request);

/* Lets go of a body, which may be NULL. It lasts until it has been sent. */
void reply_body_release(struct reply_body *body);
