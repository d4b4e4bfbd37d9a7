#include "igmphctl/doctor/remedies/remedy_parts.h"
#include "lib/groups/group_text.h"

#define RANGES_TYPED 32     /* a longer list is named by its file, if it has one */
#define CONFIG_PATH_MAX 160 /* so that it fits a shell word, however it has to be quoted */
#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
#define KEEP_JOIN "`igmphctl save` keeps the join through a reboot."

void remedy_write_ranges(FILE *out, const struct group_set *set, const char *separator) {
    for (size_t i = 0; i < set->count; i++) {
        char text[RANGE_TEXT_SIZE];
        group_text_write(text, set->ranges[i]);
        fprintf(out, "%s%s", i > 0 ? separator : "", text);
    }
}

/* A join must not ask for more senders than the stream has. */
int remedy_collect(const struct same_cause *streams, bool with_sources, struct group_set *set) {
    int r = 0;
    for (size_t i = 0; r == 0 && i < streams->count; i++) {
        const struct traced_stream *stream = streams->all[i];
        const bool as_held =
            stream->channel.source == SOURCE_ANY && stream->holders.source_count > 0;
        const uint32_t *sources = as_held ? stream->holders.sources : &stream->channel.source;
        for (size_t j = 0; r == 0 && j < (as_held ? stream->holders.source_count : 1); j++)
            r = group_set_add_range(
                set, (struct group_range){stream->channel.group, stream->channel.group,
                                          with_sources ? sources[j] : SOURCE_ANY});
    }
    group_set_normalise(set);
    return r;
}

static int write_command(FILE *out, const struct same_cause *streams, const char *verb,
                         const char *link, bool deliver) {
    AUTO_SET struct group_set groups = {0};
    if (remedy_collect(streams, true, &groups) < 0)
        return -ENOMEM;
    fprintf(out, "%s %s -i %s %s", streams->program, verb, escape_shell(link).text,
            deliver ? "--deliver " : "");
    if (groups.count > RANGES_TYPED && streams->files)
        fputs(streams->files, out);
    else
        remedy_write_ranges(out, &groups, " ");
    return 0;
}

int remedy_join(FILE *out, const struct same_cause *streams, bool deliver) {
    const struct trace_link *link = streams->all[0]->link;
    if (!streams->program || !link->name[0]) {
        fputs(streams->program ? "Choose an interface, and join there with `igmphctl join -i`"
                               : "Make the program join, or start igmphd here and join with that",
              out);
        return 0;
    }
    fprintf(out, "Join%s. " KEEP_JOIN " Run: ", deliver ? " with delivery" : "");
    return write_command(out, streams, "join", link->name, deliver);
}

/* A file that the daemon refuses is removed again, or it would stop the next start. */
static int write_setting(FILE *out, const struct same_cause *streams) {
    const char *link = streams->all[0]->link->name;
    AUTO_SET struct group_set groups = {0};
    char first[RANGE_TEXT_SIZE];
    char path[sizeof(struct shell_word)];
    if (remedy_collect(streams, true, &groups) < 0)
        return -ENOMEM;
    group_text_write(first, groups.ranges[0]);
    const int folder_length = snprintf(path, sizeof(path), "%s.d", streams->config);
    const struct shell_word folder = escape_shell(path);
    snprintf(path + folder_length, sizeof(path) - (size_t)folder_length, "/deliver-%s-%s.conf",
             link, first);
    const struct shell_word file = escape_shell(path);
    fprintf(
        out,
        "The group is in the configuration, so set JoinDeliver= there, which lasts. Run: (umask "
        "022 && mkdir -p %s && printf '[Interface %s]\\nJoinDeliver=",
        folder.text, link);
    remedy_write_ranges(out, &groups, " ");
    fprintf(out, "\\n' >%s) && %s reload || rm %s", file.text, streams->program, file.text);
    return 0;
}

int remedy_deliver(FILE *out, const struct same_cause *streams) {
    const struct traced_stream *stream = streams->all[0];
    const char *link = stream->link->name;
    const struct link_finding *failing = stages_link_finding(stream->link, "delivery-failing");
    if (stream->holders.delivered && !stream->holders.by_kernel && failing)
        fprintf(out, "%s. %s", failing->evidence, failing->remedy);
    else if (stream->holders.delivered && !stream->holders.by_kernel)
        fputs("igmphd has yet to join through the kernel. Ask again in a moment", out);
    else if (stream->holders.config == 0)
        return remedy_join(out, streams, true);
    else if (streams->config && strlen(streams->config) <= CONFIG_PATH_MAX &&
             link[strspn(link, PLAIN_CHARACTERS)] == '\0')
        return write_setting(out, streams);
    else
        fputs("The group is in the configuration, so add JoinDeliver= to its section, and reload",
              out);
    return 0;
}

/* Delivery on another link reaches only a socket that takes any joined group from any link. */
static bool can_be_joined_for(const struct traced_stream *stream) {
    return stream_is_joined(stream) && stream->socket.link == 0 && !stream->socket.needs_own_join;
}

static void write_vlan(FILE *out, const struct traced_stream *stream, const char *name) {
    fprintf(out, "ip link add link %s name %s up type vlan %sid %u",
            escape_shell(stream->seen_on->name).text, escape_shell(name).text,
            stream->has_service_tag ? "protocol 802.1ad " : "", stream->seen_vlan);
}

static void write_lasting_move(FILE *out, const struct traced_stream *stream, const char *name) {
    if (stream->holders.config > 0)
        fprintf(out, "To keep the join, move the group to [Interface %s] in the configuration.",
                escape_shell(name).text);
    else if (stream->holders.by_daemon)
        fputs(KEEP_JOIN, out);
    else
        fputs("For good, make the program name that interface; or " KEEP_JOIN, out);
}

int remedy_join_elsewhere(FILE *out, const struct same_cause *streams) {
    const struct traced_stream *stream = streams->all[0];
    const bool joins = streams->program && can_be_joined_for(stream);
    char name[2 * IF_NAMESIZE];
    if (snprintf(name, sizeof(name), "%s%s%.0u", stream->seen_on->name,
                 stream->seen_vlan ? "." : "", stream->seen_vlan) >= IF_NAMESIZE)
        snprintf(name, sizeof(name), "vlan%u", stream->seen_vlan);
    if (stream->seen_vlan != 0)
        fputs("Make the VLAN's interface, and add it to the network's configuration to keep it. ",
              out);
    if (!stream_is_joined(stream))
        fprintf(out, "Connect the guest to %s, or route the stream from there to %s.",
                escape_shell(name).text, escape_shell(stream->link->name).text);
    else if (!joins)
        fprintf(out, "Make the program join the group on %s.", escape_shell(name).text);
    else
        fprintf(out, "Join on %s. ", escape_shell(name).text);
    if (joins)
        write_lasting_move(out, stream, name);
    fputs(joins || stream->seen_vlan != 0 ? " Run: " : "", out);
    if (stream->seen_vlan != 0)
        write_vlan(out, stream, name);
    fputs(joins && stream->seen_vlan != 0 ? " && " : "", out);
    return joins ? write_command(out, streams, "join", name,
                                 stream->channel.is_for_program || stream->holders.by_kernel)
                 : 0;
}

/* The plain join comes first, so that the group stays joined for whoever captures it. */
int remedy_undeliver(FILE *out, const struct same_cause *streams) {
    const struct traced_stream *stream = streams->all[0];
    const char *link = stream->link->name;
    struct same_cause typed = *streams;
    typed.files = NULL; /* they may name more than these streams */
    if (!stream->may_undeliver || !streams->program) {
        fprintf(out,
                "Deliver or join the group on just one of %s and %s, as with Join= in place of "
                "JoinDeliver= or Deliver=yes. Or make the program bind to one interface",
                escape_shell(link).text, escape_shell(stream->duplicate_link->name).text);
        return 0;
    }
    fprintf(
        out,
        "End the delivery on %s, where the group stays joined. If the join was saved, change it "
        "in saved.conf too. Run: ",
        escape_shell(link).text);
    const int r = write_command(out, &typed, "join", link, false);
    fputs(" && ", out);
    return r < 0 ? r : write_command(out, &typed, "leave", link, true);
}
