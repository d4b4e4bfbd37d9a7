/* What the verbs of igmphctl share. Verbs return 0, or a negative errno with ctl->error set. */
#pragma once

#include "igmphctl/cli/loop.h"
#include "lib/lists/read.h"
#include "lib/varlink/client.h"

/* The errors that have an exit status of their own. */
#define CTL_USAGE (-EDOM)
#define CTL_UNREACHABLE (-ENOTCONN)
#define CTL_EXPLAINED (-ECANCELED) /* exit 1, and nothing more to say */

struct ctl {
    const char *verb;
    char **arguments; /* after the verb */
    size_t argument_count;
    const char **files;
    size_t file_count;
    struct sources sources; /* of --source */

    enum list_format format;
    const char *socket, *interface;
    bool json, skips_bad, is_dry_run;
    bool outlasts_daemon; /* so that its holds are renewed however long the daemon is away */

    struct list list; /* the channels of the arguments and the files */
    json_t *reports;  /* on those files */

    struct loop *loop;
    struct client client;
    struct hold_renewal *renewal; /* the last that was started */
    struct error error;
};

/* request.c: reads [IFACE] alone. */
int ctl_read_interface(struct ctl *ctl);

/* namespace.c: reads [IFACE], warns of another namespace, and calls a method without parameters. */
int ctl_ask_about_interface(struct ctl *ctl, const char *method, json_t **reply);

/* request.c: sends a call, adding `interface` and `groups`. Either may be NULL. */
int ctl_send(struct ctl *ctl, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, enum call_mode mode);

/* request.c: sends a call likewise, and waits for its one reply. */
int ctl_call(struct ctl *ctl, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, json_t **reply);

/* namespace.c: gives the socket of the daemon for this namespace. It may be kept in `room`. */
const char *ctl_default_socket(char *room, size_t size);

/* namespace.c: gives the daemon's namespace if it is not ours, and else 0. */
int ctl_ask_for_other_namespace(struct ctl *ctl, uintmax_t *other);

/* namespace.c: for verbs that use links themselves. Another namespace's daemon is unreachable. */
int ctl_require_own_namespace(struct ctl *ctl);

/* namespace.c: for those that only ask the daemon. Says so if its links are not ours. */
int ctl_remark_on_namespace(struct ctl *ctl);

/* request.c: true after a stop, when a connection would have systemd start the daemon again. */
bool ctl_daemon_is_stopped(const struct ctl *ctl);

/* request.c: returns a copy with a connection of its own, which gives up soon. It owns no more. */
struct ctl ctl_for_thread(const struct ctl *ctl);

/* request.c: returns the address that a string in a reply has, or 0 for anything else. */
uint32_t ctl_address_of(const json_t *value);

/* A negative result ends the stream. */
typedef int item_handler(struct ctl *ctl, json_t *item, void *context);

/* request.c: calls a method with "more" and hands over each item of the list `key`. */
int ctl_stream(struct ctl *ctl, const char *interface, const char *method,
               const struct group_set *groups, const char *key, item_handler *handler,
               void *context);
