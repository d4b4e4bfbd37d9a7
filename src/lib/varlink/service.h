/* What a Varlink server serves: methods, and the parameters that each takes. */
#pragma once

#include "lib/varlink/peer.h"

enum field_type {
    FIELD_BOOL,
    FIELD_STRING,
    FIELD_STRINGS,
};

struct field {
    const char *name;
    enum field_type type;
    bool required;
};

/* It must end the call with peer_reply() or peer_fail(), or else use peer_defer(). */
typedef void method_handler(struct peer *peer, const json_t *parameters, void *context);

struct method {
    const char *name;
    method_handler *handler;
    struct field fields[7]; /* ended by one without a name */
};

struct service {
    const char *product, *version;
    const char *description;      /* of VARLINK_ALIAS */
    const struct method *methods; /* ended by one without a name */
    void (*peer_closed)(void *session, void *context);
    void *context;
};
