#include "igmphctl/doctor/doctor_report.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/service_output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/cli/writer.h"
#include "igmphctl/doctor/all_clear.h"
#include "igmphctl/doctor/stream_notes.h"

#define LABEL "  %-10s "
#define HEALTHY_LISTED 20

static const struct {
    const char *key, *label;
} stage_names[STAGE_COUNT] = {
    {"joined", "joined"},     {"reported", "reported"},   {"nic", "at the NIC"}, {"ip", "IP layer"},
    {"firewall", "firewall"}, {"forwarded", "forwarded"}, {"socket", "socket"}};

static void print_heading(FILE *out, const struct cause_group *affected) {
    const struct traced_stream *first = affected->streams[0];
    const char *name = first->channel.name;
    const char *on = first->link->name[0] ? " on " : "";
    if (affected->count > 1)
        fprintf(out, "%zu streams%s%s%s", affected->count, on, output_text(first->link->name).text,
                affected->stages.cause == CAUSE_NONE ? " arrive, such as " : ", such as ");
    fputs(channel_text_address(&first->channel).text, out);
    if (affected->count == 1)
        fprintf(out, "%s%s", on, output_text(first->link->name).text);
    if (name)
        fprintf(out, " (%s)", output_text(name).text);
    fputc('\n', out);
}

static void print_stages(FILE *out, const struct stages *stages) {
    FOR_EACH (each, stages->all, stages->count) {
        char text[sizeof(each->evidence) + 32];
        const char *finding = stages_finding(stages, each->cause);
        const char *word = finding ? "NO" : each->cause == CAUSE_NONE ? "yes" : "?";
        snprintf(text, sizeof(text), finding ? "%s [%s]" : "%s", each->evidence, finding);
        output_wrapped(out, fprintf(out, LABEL "%-4s ", stage_names[each->stage].label, word),
                       text);
    }
}

static void print_remedy(FILE *out, char *remedy) {
    for (const char *label = "causes"; strchr(remedy, '\n'); label = "")
        output_wrapped(out, fprintf(out, LABEL "- ", label), strsep(&remedy, "\n"));
    if (*remedy)
        output_remedy(out, fprintf(out, LABEL, "remedy"), remedy);
}

/* Bare groups are listed as ranges, and channels one by one. */
static void print_members(FILE *out, const struct cause_group *affected) {
    bool has_names = false;
    int width = 0;
    for (size_t i = 0; i < affected->count; i++) {
        const struct channel *channel = &affected->streams[i]->channel;
        const int needed = (int)strlen(channel_text_address(channel).text) + 2;
        has_names |= channel->name || (channel->port != PORT_ANY && !channel->is_for_program);
        width = MAX(width, needed);
    }
    AUTO_JSON json_t *groups = has_names ? NULL : by_cause_list_groups(affected);
    for (size_t i = 0; i < json_array_size(groups); i++)
        fprintf(out, LABEL "%s\n", i == 0 ? "groups" : "", output_item(groups, i).text);
    for (size_t i = 0; !groups && i < affected->count; i++) {
        const struct channel *channel = &affected->streams[i]->channel;
        fprintf(out, LABEL "%-*s%s\n", i == 0 ? "channels" : "", channel->name ? width : 0,
                channel_text_address(channel).text, output_text(channel->name).text);
    }
}

int doctor_report_text(FILE *out, const struct evidence *evidence, struct cli *cli) {
    CLEANUP(by_cause_clear) struct by_cause by_cause = {0};
    if (by_cause_make(&by_cause, evidence, cli) < 0)
        return FAIL_MEMORY(&cli->error);
    bool all_checked = true;
    FOR_EACH (affected, by_cause.all, by_cause.count) {
        bool troubled = false;
        all_checked &= affected->stages.cause != CAUSE_UNCHECKED;
        print_heading(out, affected);
        print_stages(out, &affected->stages);
        for (size_t j = 0; j < affected->stages.count; j++)
            if (affected->remedies[j]) {
                print_remedy(out, affected->remedies[j]);
                troubled = true;
            }
        if (affected->count > 1 && (troubled || affected->count <= HEALTHY_LISTED))
            print_members(out, affected);
        fputc('\n', out);
    }
    if (by_cause.count == 0)
        fputs("nothing is joined, so no stream was looked at\n", out);
    AUTO_JSON json_t *notes = stream_notes_make(&by_cause, evidence);
    output_findings(out, notes, "note: ");
    output_conclusion(out, by_cause.findings, all_checked);
    if (by_cause.findings == 0)
        all_clear_write(out, &evidence->trace);
    return (int)by_cause.findings;
}

static json_t *describe_finding(const struct cause_group *affected, size_t index) {
    const struct stages *stages = &affected->stages;
    const struct stage_verdict *judgement = &stages->all[index];
    char *remedy = affected->remedies[index];
    for (char *end; (end = strchr(remedy, '\n'));)
        *end = end[1] ? ' ' : '\0';
    return json_pack("{ss so so so so so ss}", "id", stages_finding(stages, judgement->cause),
                     "interface", message_text(affected->streams[0]->link->name), "summary",
                     message_text(stages_summary(stages, judgement->cause)), "evidence",
                     message_text(judgement->evidence), "remedy", message_text(remedy), "groups",
                     by_cause_list_groups(affected), "stage", stage_names[judgement->stage].key);
}

static json_t *describe_outcome(enum cause cause) {
    return cause == CAUSE_UNCHECKED ? json_null() : json_boolean(cause == CAUSE_NONE);
}

static json_t *describe_stages(const struct stages *stages) {
    json_t *list = json_array();
    FOR_EACH (each, stages->all, stages->count)
        json_array_append_new(
            list, json_pack("{ss so so ss?}", "stage", stage_names[each->stage].key, "passed",
                            describe_outcome(each->cause), "evidence", message_text(each->evidence),
                            "finding", stages_finding(stages, each->cause)));
    return list;
}

static json_t *describe_stream(const struct traced_stream *stream) {
    const struct stages stages = stages_of(stream);
    const struct trace_link *link = stream->link;
    const struct nic_counts *card = &stream->card;
    const bool counted = stages.count > STAGE_CARD && link->capture_failure == 0;
    json_t *senders = json_array();
    for (size_t i = 0; i < STREAM_SENDERS && card->senders[i] != 0; i++)
        json_array_append_new(senders, json_string(address_format(card->senders[i]).text));
    json_t *fields = channel_text_describe(link->name[0] ? link->name : NULL, stream->channel);
    json_object_update_new(
        fields, json_pack("{so ss? so so so so}", "arrives", describe_outcome(stages.cause),
                          "finding", stages_finding(&stages, stages.cause), "packets",
                          counted ? json_integer((json_int_t)card->datagrams) : json_null(),
                          "packets_per_second",
                          counted ? json_real((double)card->datagrams / link->machine->watched_s)
                                  : json_null(),
                          "senders", senders, "stages", describe_stages(&stages)));
    stats_output_add(fields, &card->stats, true);
    service_output_add(fields, card->faulty ? card->faulty : card->report,
                       (struct fault_view){card->faulty ? ANY_FAULT : 0, .with_ended = true});
    return fields;
}

int doctor_report_json(const struct evidence *evidence, struct cli *cli) {
    CLEANUP(by_cause_clear) struct by_cause by_cause = {0};
    if (by_cause_make(&by_cause, evidence, cli) < 0)
        return FAIL_MEMORY(&cli->error);
    struct json_writer json = {stdout};
    json_write_open(&json, NULL, '{');
    json_write_open(&json, "findings", '[');
    for (size_t i = 0; i < by_cause.count; i++)
        for (size_t j = 0; j < STAGE_COUNT; j++)
            if (by_cause.all[i].remedies[j])
                json_write_value(&json, NULL, describe_finding(&by_cause.all[i], j));
    json_write_close(&json, ']');
    json_write_value(&json, "notes", stream_notes_make(&by_cause, evidence));
    json_write_value(&json, "watched_seconds", json_real(evidence->trace.machine.watched_s));
    json_write_value(&json, "not_checked", all_clear_gaps(&evidence->trace));
    json_write_open(&json, "streams", '[');
    FOR_EACH_STREAM (stream, &evidence->trace)
        json_write_value(&json, NULL, describe_stream(stream));
    json_write_close(&json, ']');
    return json_write_end(&json, '}') < 0 ? FAIL_MEMORY(&cli->error) : (int)by_cause.findings;
}
