#include "lib/varlink/message.h"

#include "lib/base/escape.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    READ_MIN = 2048,
    READ_MAX = 65536,
    KEPT_MAX = 16384, /* an empty buffer that is larger is freed */
};

ssize_t inbox_fill(struct inbox *inbox, int fd) {
    if (inbox->start > 0) {
        memmove(inbox->bytes, inbox->bytes + inbox->start, inbox->end - inbox->start);
        inbox->scanned -= inbox->start;
        inbox->end -= inbox->start;
        inbox->start = 0;
    }
    if (ARRAY_RESERVE(inbox->bytes, inbox->capacity, inbox->end + READ_MIN) < 0)
        return -ENOMEM;
    const ssize_t got =
        read(fd, inbox->bytes + inbox->end, MIN(inbox->capacity - inbox->end, READ_MAX));
    if (got < 0)
        return -errno;
    inbox->end += (size_t)got;
    return got;
}

bool inbox_has_message(struct inbox *inbox) {
    if (inbox->scanned < inbox->end)
        inbox->scanned += strnlen(inbox->bytes + inbox->scanned, inbox->end - inbox->scanned);
    return inbox->scanned < inbox->end;
}

static bool is_too_deep(const char *text) {
    int depth = 0;
    for (; *text; text++) {
        if (*text == '"') {
            while (*(text += 1 + strcspn(text + 1, "\"\\")) == '\\' && text[1])
                text++;
            if (!*text)
                break;
        }
        depth += (*text == '{' || *text == '[') - (*text == '}' || *text == ']');
        if (depth > VARLINK_DEPTH_MAX)
            return true;
    }
    return false;
}

static int parse(const char *text, json_t **message, struct error *error) {
    if (is_too_deep(text))
        return FAIL(error, -E2BIG, "the message is nested deeper than the limit of %d levels",
                    VARLINK_DEPTH_MAX);
    json_error_t why;
    *message = json_loads(text, JSON_REJECT_DUPLICATES, &why);
    if (!*message)
        return FAIL(error, -EPROTO, "the message is not valid JSON: %s",
                    why.text[0] ? why.text : "out of memory");
    return 0;
}

int inbox_take(struct inbox *inbox, json_t **message, struct error *error) {
    const int r = parse(inbox->bytes + inbox->start, message, error);
    inbox->start = ++inbox->scanned;
    if (inbox->start == inbox->end && inbox->capacity > KEPT_MAX)
        inbox_clear(inbox);
    return r;
}

void inbox_clear(struct inbox *inbox) {
    free(inbox->bytes);
    *inbox = (struct inbox){0};
}

int message_write(struct evbuffer *output, json_t *message) {
    AUTO_FREE char *text =
        message ? json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(15)) : NULL;
    json_decref(message);
    return text && evbuffer_add(output, text, strlen(text) + 1) == 0 ? 0 : -ENOMEM;
}

json_t *message_text(const char *text) {
    if (!text)
        return json_null();
    json_t *string = json_string(text);
    char escaped[2048];
    return string ? string : json_string(escape_text(escaped, sizeof(escaped), text));
}

json_t *message_groups(const struct group_set *groups) {
    AUTO_JSON json_t *list = json_array();
    int r = 0;
    for (size_t i = 0; i < groups->count; i++) {
        char text[RANGE_TEXT_SIZE];
        group_text_write(text, groups->ranges[i]);
        r |= json_array_append_new(list, json_string(text));
    }
    return r == 0 ? json_incref(list) : NULL;
}

const char *message_string(const json_t *object, const char *key) {
    return json_string_value(json_object_get(object, key));
}

long long message_integer(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

double message_number(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

bool message_flag(const json_t *object, const char *key) {
    const json_t *value = json_object_get(object, key);
    return json_is_true(value);
}

int message_socket_address(struct sockaddr_un *address, const char *path, struct error *error) {
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    const size_t length = strlen(path);
    if (length == 0 || length >= sizeof(address->sun_path))
        return FAIL(error, -ENAMETOOLONG, "the socket path \"%s\" must have 1 to %zu bytes", path,
                    sizeof(address->sun_path) - 1);
    memcpy(address->sun_path, path, length);
    return 0;
}
