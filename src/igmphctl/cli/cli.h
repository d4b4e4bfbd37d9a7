/* What the verbs of igmphctl share. Verbs return 0, or a negative errno with cli->error set. */
#pragma once

#include "igmphctl/cli/loop.h"
#include "lib/lists/list_path.h"
#include "lib/varlink/client.h"

/* The errors that have an exit status of their own. */
#define CLI_USAGE (-EDOM)
#define CLI_UNREACHABLE (-ENOTCONN)
#define CLI_EXPLAINED (-ECANCELED) /* exit 1, and nothing more to say */

struct cli {
    const char *verb;
    char **arguments; /* after the verb */
    size_t argument_count;
    const char **files;
    size_t file_count;
    const char **pairs; /* of --pair */
    size_t pair_count;
    struct sources sources; /* of --source */

    enum list_format format;
    const char *socket, *interface;
    char leg_links[PAIR_LEGS][IF_NAMESIZE]; /* of -i A,B, in place of `interface`; or empty */
    bool takes_legs;                        /* the verb can use those */
    bool follows_routes; /* the verb wants each entry on the link that it is routed to */
    bool is_routed;      /* and the routes have given entries their links */
    bool json, skips_bad, is_dry_run;
    bool outlasts_daemon; /* so that its holds are renewed however long the daemon is away */

    struct list list; /* the channels of the arguments and the files */
    json_t *reports;  /* on what was read from each file */

    bool has_noted_join; /* a note of the daemon's about a join has been printed */

    struct loop *loop;
    struct client client;
    struct hold_renewal *renewal; /* the last that was started */
    struct error error;
};

/* request.c: reads [IFACE] alone. */
int cli_read_interface(struct cli *cli);

/* daemon_namespace.c: reads [IFACE], warns of another namespace, and calls a method. */
int cli_ask_about_interface(struct cli *cli, const char *method, json_t **reply);

/* request.c: sends a call, adding `interface` and `groups`. Either may be NULL. */
int cli_send(struct cli *cli, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, enum call_mode mode);

/* request.c: sends a call as cli_send() does, and waits for its one reply. */
int cli_call(struct cli *cli, const char *interface, const char *method, json_t *parameters,
             const struct group_set *groups, json_t **reply);

/* daemon_namespace.c: returns the socket of this namespace's daemon, perhaps in `room`. */
const char *cli_default_socket(char *room, size_t size);

/* daemon_namespace.c: gives the daemon's namespace if it is not ours, and else 0. */
int cli_ask_for_other_namespace(struct cli *cli, uintmax_t *other);

/* daemon_namespace.c: fails if the daemon's links are in another namespace. */
int cli_require_own_namespace(struct cli *cli);

/* daemon_namespace.c: warns if the daemon's links are in another namespace. */
int cli_remark_on_namespace(struct cli *cli);

/* request.c: true after a stop, when a connection would have systemd start the daemon again. */
bool cli_daemon_is_stopped(const struct cli *cli);

/* request.c: returns a copy with a connection of its own, which gives up soon. It owns no more. */
struct cli cli_for_thread(const struct cli *cli);

/* request.c: returns the address that a string in a reply has, or 0 for anything else. */
uint32_t cli_address_of(const json_t *value);

/* A negative result ends the stream. */
typedef int item_handler(struct cli *cli, json_t *item, void *context);

/* request.c: calls a method with "more" and hands over each item of the list `key`. */
int cli_stream(struct cli *cli, const char *interface, const char *method,
               const struct group_set *groups, const char *key, item_handler *handler,
               void *context);
