/* The verb reload. */
#include "client/ctl.h"
#include "client/output.h"

#include <stdio.h>

int verb_reload(struct ctl *ctl) {
    AUTO_JSON json_t *reply = NULL;
    const int r = ctl_call(ctl, ctl->interface, "Reload", json_object(), NULL, &reply);
    if (r == 0 && ctl->json)
        output_json_line(reply);
    else if (r == 0)
        printf("reloaded: %lld joined, %lld left\n", message_integer(reply, "joined"),
               message_integer(reply, "left"));
    const json_t *notes = json_object_get(reply, "notes");
    for (size_t i = 0; !ctl->json && i < json_array_size(notes); i++)
        printf("note: %s\n", output_item(notes, i).text);
    return r;
}
