#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"

static int run(struct cli *cli, UNUSED const void *options) {
    AUTO_JSON json_t *reply = NULL;
    const int r = cli_call(cli, cli->interface, "Reload", json_object(), NULL, &reply);
    if (r == 0 && cli->json)
        output_json_line(reply);
    else if (r == 0)
        printf("reloaded: %lld joined, %lld left\n", message_integer(reply, "joined"),
               message_integer(reply, "left"));
    const json_t *notes = json_object_get(reply, "notes");
    for (size_t i = 0; !cli->json && i < json_array_size(notes); i++)
        printf("note: %s\n", output_item(notes, i).text);
    return r;
}

const struct verb verb_reload = {
    .name = "reload",
    .run = run,
    .synopsis = "",
    .summary = "read the configuration again and apply the difference",
    .details = "Example:\n  igmphd --check && igmphctl reload\n",
};
