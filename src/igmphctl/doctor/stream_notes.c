#include "igmphctl/doctor/stream_notes.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/doctor/remedies/remedy.h"

/* A finding about a link is only a note here, unless it is where a stream ends. */
static bool is_aside(const struct by_cause *by_cause, const json_t *finding) {
    const char *interface = message_string(finding, "interface");
    bool followed = interface && !interface[0];
    for (size_t i = 0; interface && i < by_cause->count; i++) {
        const struct cause_group *affected = &by_cause->all[i];
        if (strcmp(affected->streams[0]->link->name, interface) != 0)
            continue;
        if (affected->stages.link_fault &&
            strcmp(affected->stages.link_fault->id, output_field(finding, "id", "").text) == 0)
            return false;
        followed = true;
    }
    return followed;
}

static void add_note(json_t *notes, const char *id, const char *interface, const char *summary,
                     const char *evidence, const char *remedy) {
    json_array_append_new(notes, json_pack("{ss so ss so so}", "id", id, "interface",
                                           message_text(interface), "summary", summary, "evidence",
                                           message_text(evidence), "remedy", message_text(remedy)));
}

static void append_count(struct error *words, size_t count) {
    if (count > 1)
        error_append(words, "; %zu more like it", count - 1);
}

static void add_redundant_links(json_t *notes, const struct trace *trace) {
    if (trace->redundant_count == 0)
        return;
    const struct traced_stream *first = &trace->streams[trace->count];
    struct error words;
    error_format(&words, "%s is joined on %s too, but comes by %s",
                 channel_text_address(&first->channel).text, first->link->name,
                 first->duplicate_link->name);
    append_count(&words, trace->redundant_count);
    add_note(notes, "spare-link", first->link->name, "this link adds nothing to the stream",
             words.text, "None, unless it is meant to. Name it with -i to learn why it does not");
}

static bool has_several_senders(const struct traced_stream *stream, struct error *words) {
    if (!stream->mix.first || stream->mix.is_ts)
        return false;
    *words = stages_describe_mix(&stream->mix);
    error_append(words, " of %s", address_format(stream->channel.group).text);
    return true;
}

static bool shares_socket(const struct traced_stream *stream, struct error *words) {
    if (!stream->shared.other || stream->socket_fault == FAULT_MIXED_STREAMS)
        return false;
    *words = stages_describe_shared(&stream->shared);
    error_append(words, " mixed with %s", address_format(stream->channel.group).text);
    return true;
}

static bool has_bystander(const struct traced_stream *stream, struct error *words) {
    const struct udp_socket *socket = &stream->bystander;
    if (socket->port == 0)
        return false;
    error_format(words, "%s has port %u only for the address %s, so it does not get %s",
                 stages_name_program(socket).text, socket->port,
                 address_format(socket->address).text, address_format(stream->channel.group).text);
    return true;
}

static bool splits_packets(const struct traced_stream *stream, struct error *words) {
    if (!stream->card.stats.splits_packets && !stream->passed_stats.splits_packets)
        return false;
    error_format(words,
                 "The datagrams of %s do not hold whole packets of 188 bytes. A reader that takes "
                 "1,316 bytes at a time loses data",
                 channel_text_address(&stream->channel).text);
    return true;
}

static bool needs_longer_look(const struct traced_stream *stream, struct error *words) {
    const struct nic_counts *card = &stream->card;
    bool is_scrambled = false;
    FOR_EACH (service, card->report ? card->report->services : NULL, card->report->service_count)
        is_scrambled |= service->is_scrambled;
    if (card->faulty || (!card->unsure && !is_scrambled))
        return false;
    error_format(words, "In %.1f s, %s ", stream->link->machine->watched_s,
                 channel_text_address(&stream->channel).text);
    if (card->unsure)
        error_append(words, "showed the start of %s",
                     service_output_faults(card->unsure, (struct fault_view){ANY_FAULT}).text);
    else
        error_append(words,
                     "had a scrambled service, which is a fault only if it was clear before");
    return true;
}

/* Each is given once, for the first stream that it applies to. */
static const struct stream_note {
    const char *id;
    bool (*applies)(const struct traced_stream *stream, struct error *evidence);
    const char *summary, *remedy;
} stream_notes[] = {
    {"several-senders", has_several_senders, "several senders use one group and port",
     "None, if the program tells them apart, as is usual for this kind"},
    {"mixed-streams", shares_socket, "one socket gets several streams",
     "None, if the program tells them apart. Otherwise make it bind to its group"},
    {"unreached-socket", has_bystander, "one of the port's sockets does not get the stream",
     "None, unless that program wants it. Then make it bind to the group or to 0.0.0.0"},
    {"split-packets", splits_packets, "packets of MPEG-TS straddle datagrams",
     "Make the sender put seven whole packets in each datagram. For ffmpeg, add ?pkt_size=1316 to "
     "the URL"},
    {"short-look", needs_longer_look, "the look was too short to judge what the stream carries",
     "Pictures, sound and tables count as missing after 5 s. Ask again with --timeout 8, or keep "
     "`igmphctl watch` running"},
};

static void add_stream_note(json_t *notes, const struct trace *trace,
                            const struct stream_note *note) {
    const struct traced_stream *first = NULL;
    struct error words;
    struct error unused;
    size_t count = 0;
    FOR_EACH_STREAM (stream, trace)
        if (note->applies(stream, first ? &unused : &words) && count++ == 0)
            first = stream;
    if (!first)
        return;
    append_count(&words, count);
    add_note(notes, note->id, first->link->name, note->summary, words.text, note->remedy);
}

/* Without a known querier, nothing shows that the network needs any IGMP after the join. */
static void add_igmp_blocks(json_t *notes, const struct trace *trace) {
    const struct trace_link *noted = NULL;
    FOR_EACH_STREAM (stream, trace) {
        if (stream->link == noted || stream->link->blocking_igmp.count == 0 ||
            !stream_needs_kernels_igmp(stream) || stages_igmp_is_blocked(stream))
            continue;
        AUTO_FREE char *remedy = NULL;
        size_t size;
        FILE *out = open_memstream(&remedy, &size);
        noted = stream->link;
        if (out)
            remedy_allow_igmp(out, noted);
        if (out && fclose(out) == 0)
            add_note(notes, "igmp-blocked", noted->name,
                     "a firewall drops IGMP, so the stream will stop if a switch snoops",
                     stages_describe_block(noted).text, remedy);
    }
}

json_t *stream_notes_make(const struct by_cause *by_cause, const struct evidence *evidence) {
    json_t *notes = json_array();
    FOR_EACH_JSON (item, json_object_get(evidence->diagnosis, "findings"))
        if (is_aside(by_cause, item))
            json_array_append(notes, item);
    FOR_EACH_JSON (item, json_object_get(evidence->diagnosis, "notes"))
        if (strcmp(output_field(item, "id", "").text, "older-router") == 0 &&
            is_aside(by_cause, item))
            json_array_append(notes, item);
    add_redundant_links(notes, &evidence->trace);
    add_igmp_blocks(notes, &evidence->trace);
    FOR_EACH (note, stream_notes, ARRAY_LENGTH(stream_notes))
        add_stream_note(notes, &evidence->trace, note);
    if (evidence->no_daemon.text[0])
        add_note(notes, "not-checked", "", "the daemon was not asked", evidence->no_daemon.text,
                 "None, unless igmphd is meant to hold these groups");
    bool blind = false;
    for (size_t i = 0; i < by_cause->count; i++)
        blind |= by_cause->all[i].streams[0]->link->capture_failure == EPERM &&
                 by_cause->all[i].stages.count > STAGE_CARD;
    if (blind)
        add_note(notes, "not-checked", "", "the datagrams themselves were not looked for",
                 "Capture needs root or CAP_NET_RAW",
                 "To check the card and the firewall too, ask as root");
    return notes;
}
