#include "igmphctl/doctor/stream_notes.h"

#include "igmphctl/cli/channel_text.h"

/* A finding about a link is only a note here, unless it is where a stream ends. */
static bool is_aside(const struct by_cause *by_cause, const json_t *finding) {
    const char *interface = message_string(finding, "interface");
    bool followed = interface && !interface[0];
    for (size_t i = 0; interface && i < by_cause->count; i++) {
        const struct cause_group *affected = &by_cause->all[i];
        if (strcmp(affected->streams[0]->link->name, interface) != 0)
            continue;
        if (affected->stages.link_fault &&
            affected->stages.link_fault->id == message_string(finding, "id"))
            return false;
        followed = true;
    }
    return followed;
}

static void add_note(json_t *notes, const char *id, const char *interface, const char *summary,
                     const char *evidence, const char *remedy) {
    json_array_append_new(notes, json_pack("{ss so ss so ss}", "id", id, "interface",
                                           message_text(interface), "summary", summary, "evidence",
                                           message_text(evidence), "remedy", remedy));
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

static void add_mixes(json_t *notes, const struct trace *trace) {
    const struct traced_stream *first = NULL;
    size_t count = 0;
    FOR_EACH_STREAM (stream, trace)
        if (stream->mix.first && !stream->mix.is_ts && count++ == 0)
            first = stream;
    if (!first)
        return;
    struct error words = stages_describe_mix(&first->mix);
    error_append(&words, " of %s", address_format(first->channel.group).text);
    append_count(&words, count);
    add_note(notes, "several-senders", first->link->name, "several senders use one group and port",
             words.text, "None, if the program tells them apart, as is usual for this kind");
}

json_t *stream_notes_make(const struct by_cause *by_cause, const struct evidence *evidence) {
    json_t *notes = json_array();
    const json_t *findings = json_object_get(evidence->diagnosis, "findings");
    FOR_EACH_JSON (item, findings)
        if (is_aside(by_cause, item))
            json_array_append(notes, item);
    add_redundant_links(notes, &evidence->trace);
    add_mixes(notes, &evidence->trace);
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
