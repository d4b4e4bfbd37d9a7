#include "igmphctl/watch/web/reply_body.h"

#include <event2/buffer.h>
#include <stdio_ext.h>

#define ZLIB_CONST
#include <zlib.h>

#define GZIP_WINDOW (MAX_WBITS + 16)
#define PIECE_SIZE 65536U
#define LARGE_BYTES 16384U

struct reply_body {
    struct http_clients *clients;
    size_t users;
    z_stream deflater;
    uint8_t *gzip;
    size_t capacity;
};

/* The way of a body to a client that does not take gzip. */
struct plain_reply {
    struct reply_body *body;
    struct evhttp_request *request;
    z_stream inflater;
};

static bool add_text(struct reply_body *body, const char *text, size_t size, int flush) {
    z_stream *deflater = &body->deflater;
    deflater->next_in = (const uint8_t *)text;
    deflater->avail_in = (uInt)size;
    do {
        if (ARRAY_RESERVE(body->gzip, body->capacity, deflater->total_out + PIECE_SIZE) < 0)
            return false;
        deflater->next_out = body->gzip + deflater->total_out;
        deflater->avail_out = PIECE_SIZE;
        deflate(deflater, flush);
    } while (deflater->avail_out == 0);
    return true;
}

static ssize_t on_write(void *body, const char *text, size_t size) {
    return add_text(body, text, size, Z_NO_FLUSH) ? (ssize_t)size : 0;
}

static bool is_large(const struct reply_body *body) {
    return body->deflater.total_out >= LARGE_BYTES;
}

struct reply_body *reply_body_make(struct http_clients *clients, body_printer *print,
                                   void *context) {
    struct reply_body *body = malloc(sizeof(*body));
    if (!body)
        return NULL;
    *body = (struct reply_body){clients, 1};
    FILE *out = deflateInit2(&body->deflater, Z_BEST_SPEED, Z_DEFLATED, GZIP_WINDOW, MAX_MEM_LEVEL,
                             Z_DEFAULT_STRATEGY) == Z_OK
                    ? fopencookie(body, "w", (cookie_io_functions_t){.write = on_write})
                    : NULL;
    if (out)
        __fsetlocking(out, FSETLOCKING_BYCALLER);
    const bool is_printed = out && print(out, context) == 0 && !ferror(out);
    const bool is_whole = out && fclose(out) == 0 && is_printed && add_text(body, "", 0, Z_FINISH);
    deflateEnd(&body->deflater);
    clients->bodies += is_large(body);
    if (is_whole)
        return body;
    reply_body_release(body);
    return NULL;
}

void reply_body_release(struct reply_body *body) {
    if (!body || --body->users > 0)
        return;
    body->clients->bodies -= is_large(body);
    free(body->gzip);
    free(body);
}

static void on_sent(UNUSED const void *bytes, UNUSED size_t size, void *body) {
    reply_body_release(body);
}

/* libevent leaves a request to us if its connection fails before the reply has ended. */
static void on_close(UNUSED struct evhttp_connection *connection, void *context) {
    struct plain_reply *reply = context;
    if (reply->request && !evhttp_request_get_connection(reply->request))
        evhttp_request_free(reply->request);
    inflateEnd(&reply->inflater);
    reply_body_release(reply->body);
    free(reply);
}

/* After a failure, the client gets less than the length that it was told. */
static void send_piece(UNUSED struct evhttp_connection *connection, void *context) {
    struct plain_reply *reply = context;
    struct evhttp_request *request = reply->request;
    struct evbuffer *output = evhttp_request_get_output_buffer(request);
    uint8_t piece[PIECE_SIZE];
    reply->inflater.next_out = piece;
    reply->inflater.avail_out = sizeof(piece);
    inflate(&reply->inflater, Z_NO_FLUSH);
    const size_t size = sizeof(piece) - reply->inflater.avail_out;
    if (size > 0 && evbuffer_add(output, piece, size) == 0) {
        evhttp_send_reply_chunk_with_cb(request, output, send_piece, reply);
    } else {
        reply->request = NULL;
        evhttp_send_reply_end(request);
    }
}

static bool send_plain(struct reply_body *body, struct evhttp_request *request) {
    struct plain_reply *reply = malloc(sizeof(*reply));
    if (!reply)
        return false;
    *reply = (struct plain_reply){body, request, {body->gzip, (uInt)body->deflater.total_out}};
    if (inflateInit2(&reply->inflater, GZIP_WINDOW) != Z_OK) {
        free(reply);
        return false;
    }
    char length[24];
    snprintf(length, sizeof(length), "%lu", body->deflater.total_in);
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Length", length);
    body->users++;
    evhttp_connection_set_closecb(evhttp_request_get_connection(request), on_close, reply);
    evhttp_send_reply_start(request, HTTP_OK, "OK");
    send_piece(NULL, reply);
    return true;
}

/* Plain text suits every client, so it also goes to one that gives its codings weights. */
bool reply_body_send(struct reply_body *body, struct evhttp_request *request) {
    const char *codings =
        evhttp_find_header(evhttp_request_get_input_headers(request), "Accept-Encoding");
    if (evhttp_request_get_command(request) == EVHTTP_REQ_HEAD) {
        evhttp_send_reply(request, HTTP_OK, "OK", NULL);
        return true;
    }
    if (!codings || !strstr(codings, "gzip") || strchr(codings, ';'))
        return send_plain(body, request);
    if (evbuffer_add_reference(evhttp_request_get_output_buffer(request), body->gzip,
                               body->deflater.total_out, on_sent, body) < 0)
        return false;
    body->users++;
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Encoding", "gzip");
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
    return true;
}
