/* Varlink messages: one JSON object and a NUL each. */
#pragma once

#include "lib/groups/group_text.h"

#include <event2/buffer.h>
#include <jansson.h>

#define VARLINK_INTERFACE "io.igmphd.Host"
#define VARLINK_ALIAS "io.igmphd.host" /* for tools that accept no capital in the name */
#define VARLINK_SERVICE "org.varlink.service"
#define VARLINK_RUNTIME_DIR "/run/igmphd"
#define VARLINK_SOCKET_NAME "control.sock"
#define VARLINK_STOPPED_NAME "stopped" /* beside the socket, after a stop or a failed start */
#define VARLINK_NOT_STARTED VARLINK_INTERFACE ".NotStarted"
#define VARLINK_CALL_MAX (1U << 20) /* bytes in one call */
#define VARLINK_DEPTH_MAX 16

/* Drops the reference in *json, which may be NULL. */
static inline void message_unref(json_t **json) {
    json_decref(*json);
}

#define AUTO_JSON CLEANUP(message_unref)

#define FOR_EACH_JSON(each, list)                                                                  \
    for (size_t each##_at = 0; each##_at < json_array_size(list); each##_at++)                     \
        for (json_t * (each) = json_array_get(list, each##_at); (each); (each) = NULL)

/* Bytes read from a connection. */
struct inbox {
    char *bytes;
    size_t start, scanned, end, capacity; /* there is no NUL in [start, scanned) */
};

/* Reads once. Returns the number of bytes, 0 at end of file, or a negative errno. */
ssize_t inbox_fill(struct inbox *inbox, int fd);

/* True if a whole message is waiting. */
bool inbox_has_message(struct inbox *inbox);

/* Removes the waiting message and parses it. */
int inbox_take(struct inbox *inbox, json_t **message, struct error *error);

/* Frees the contents. */
void inbox_clear(struct inbox *inbox);

/* Appends a message, whole or not at all. Takes the reference, which may be NULL. */
int message_write(struct evbuffer *output, json_t *message);

/* Returns any bytes as a JSON string: as they are if UTF-8, else escaped. NULL gives null. */
json_t *message_text(const char *text);

/* Returns the ranges as a list of strings, or NULL for want of memory. */
json_t *message_groups(const struct group_set *groups);

/* Returns a count as a JSON integer, or JSON's null if it is not known. */
static inline json_t *message_count(bool is_known, uint64_t count) {
    return is_known ? json_integer((json_int_t)(count & INT64_MAX)) : json_null();
}

/* Returns a string field, or NULL. */
const char *message_string(const json_t *object, const char *key);

/* Returns an integer field, or 0. */
long long message_integer(const json_t *object, const char *key);

/* Returns a number field, or 0. */
double message_number(const json_t *object, const char *key);

/* True if the field is there and true. */
bool message_flag(const json_t *object, const char *key);

struct sockaddr_un;

/* Makes the address of a socket file. */
int message_socket_address(struct sockaddr_un *address, const char *path, struct error *error);
