/* Serves the Varlink interface io.igmphd.Host. */
#pragma once

#include "igmphd/control/session.h"

/* Zeroed, it is closed. */
struct control {
    struct server *server;
    struct sessions sessions;
    struct engine_observer observer;
};

/* Serves on a listening socket, which stays the caller's. */
int control_open(struct control *control, struct engine *engine, const struct checker *checker,
                 int listen_fd);

/* Closes every connection. That ends the clients' holds, unless they are kept for a successor. */
void control_close(struct control *control, bool keep_holds);
