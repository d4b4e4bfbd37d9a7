/* A UNIX socket can be reached from any network namespace, so the daemon may have other links. */
#include "igmphctl/cli/cli.h"
#include "igmphctl/cli/output.h"
#include "lib/linux/namespace.h"

#include <glob.h>
#include <limits.h>

#define INSTANCE_PREFIX VARLINK_RUNTIME_DIR "-" /* of the directory of igmphd@NAME.service */
#define INSTANCE_SUFFIX "/" VARLINK_SOCKET_NAME

const char *cli_default_socket(char *room, size_t size) {
    const char *chosen = VARLINK_RUNTIME_DIR INSTANCE_SUFFIX;
    const uint64_t own = namespace_number(NAMESPACE_OWN);
    glob_t found;
    if (own == 0 || glob(INSTANCE_PREFIX "*" INSTANCE_SUFFIX, 0, NULL, &found) != 0)
        return chosen;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *name = found.gl_pathv[i] + strlen(INSTANCE_PREFIX);
        char path[PATH_MAX];
        snprintf(path, sizeof(path), NAMESPACE_NAMES "/%.*s", (int)strcspn(name, "/"), name);
        if (namespace_number(path) == own && snprintf(room, size, "%s", found.gl_pathv[i]) > 0)
            chosen = room;
    }
    globfree(&found);
    return chosen;
}

/* An older daemon does not tell. */
int cli_ask_for_other_namespace(struct cli *cli, uintmax_t *other) {
    AUTO_JSON json_t *reply = NULL;
    const int r = cli_call(cli, NULL, "Namespace", json_object(), NULL, &reply);
    const uint64_t theirs = (uint64_t)message_integer(reply, "inode");
    const uint64_t own = namespace_number(NAMESPACE_OWN);
    *other = own != 0 && own != theirs ? theirs : 0;
    return r == -EREMOTE ? 0 : r;
}

int cli_require_own_namespace(struct cli *cli) {
    uintmax_t other;
    const int r = cli_ask_for_other_namespace(cli, &other);
    if (r < 0 || other == 0)
        return r;
    return FAIL(&cli->error, CLI_UNREACHABLE,
                "the igmphd at %s serves another network namespace (net:[%ju]), whose links are "
                "not those that %s would use; run this there, or start igmphd@NAME.service for "
                "this one",
                cli->socket, other, cli->verb);
}

int cli_remark_on_namespace(struct cli *cli) {
    uintmax_t other;
    const int r = cli_ask_for_other_namespace(cli, &other);
    if (r == 0 && other != 0)
        output_remark("warning: igmphd serves another network namespace (net:[%ju]), so this is "
                      "about its links, and not those of the same name here",
                      other);
    return r;
}

int cli_ask_about_interface(struct cli *cli, const char *method, json_t **reply) {
    int r = cli_read_interface(cli);
    if (r == 0)
        r = cli_remark_on_namespace(cli);
    return r < 0 ? r : cli_call(cli, cli->interface, method, json_object(), NULL, reply);
}
