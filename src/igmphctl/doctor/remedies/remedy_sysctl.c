#include "igmphctl/doctor/remedies/remedy_parts.h"

#define KEEP_SETTING "To keep that, put it in a file in /etc/sysctl.d. Run: sysctl"

static void write_value(FILE *out, const char *link, const char *name, uint32_t value) {
    fprintf(out, " net/ipv4/conf/%s/%s=%u", escape_shell(link).text, name, value);
}

/* The value for all links has to go, so each link that relies on it gets it as its own first. */
void remedy_write_unsetting(FILE *out, const struct trace_link *link,
                            const struct link_setting *setting) {
    const struct links *links = &link->machine->links;
    if (setting->for_new < setting->for_all)
        write_value(out, "default", setting->name, setting->for_all);
    for (size_t i = 0; setting->own && i < links->count; i++)
        if (setting->own[i] < setting->for_all && links->all[i].index != link->link.index)
            write_value(out, links->all[i].name, setting->name, setting->for_all);
    if (setting->for_all != 0)
        write_value(out, "all", setting->name, 0);
    write_value(out, link->name, setting->name, 0);
}

/* Loose mode takes a source that has a route by any link, but only if ours has an address. */
static bool is_loose_enough(const struct same_cause *streams) {
    const struct trace_link *link = streams->all[0]->link;
    bool is_enough = link->rp_filter == 1 && link->address != 0;
    for (size_t i = 0; i < streams->count; i++)
        is_enough &= streams->all[i]->route_back[0] != '\0';
    return is_enough;
}

/* A route to the sender would mend the stream too, but would send all unicast for it that way. */
void remedy_accept_source(FILE *out, const struct same_cause *streams) {
    const struct traced_stream *stream = streams->all[0];
    const struct trace_link *link = stream->link;
    if (stream->route == ROUTE_MARTIAN) {
        fputs("Give the sender a proper address", out);
    } else if (stream->route == ROUTE_OWN_ADDRESS) {
        fputs("Give the sender another address. Or, if this host is the sender, let the link "
              "accept that. " KEEP_SETTING,
              out);
        write_value(out, link->name, "accept_local", 1);
        if (link->rp_filter != 0)
            remedy_write_unsetting(out, link, &link->machine->rp_filter);
    } else if (is_loose_enough(streams)) {
        fputs("Use loose mode on this link, which changes no route. " KEEP_SETTING, out);
        write_value(out, link->name, "rp_filter", 2);
    } else {
        fputs("Turn rp_filter off on this link alone. " KEEP_SETTING, out);
        remedy_write_unsetting(out, link, &link->machine->rp_filter);
    }
}
