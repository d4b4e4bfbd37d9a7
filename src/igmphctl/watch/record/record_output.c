#include "igmphctl/watch/record/record_output.h"

#include "igmphctl/cli/output.h"

#include <csv.h>

#define CSV_CHANNEL "name,interface,source,group,port"

static double seconds_of(int64_t ms) {
    return (double)ms / 1000;
}

struct stats_text record_output_time(int64_t time_ms, bool with_ms) {
    struct stats_text out = {"-"};
    struct tm local;
    if (!localtime_r(&(time_t){time_ms / 1000}, &local))
        return out;
    char fraction[8];
    snprintf(fraction, sizeof(fraction), ".%03d", abs((int)(time_ms % 1000)));
    const size_t length = strftime(out.text, sizeof(out.text), "%FT%T", &local);
    snprintf(out.text + length, sizeof(out.text) - length, "%s%c%02ld:%02ld",
             with_ms ? fraction : "", local.tm_gmtoff < 0 ? '-' : '+', labs(local.tm_gmtoff) / 3600,
             labs(local.tm_gmtoff) / 60 % 60);
    return out;
}

struct pair_text record_output_address(const struct recorded_channel *channel) {
    const struct channel_key *key = &channel->key;
    if (channel->is_pair)
        return channel_text_pair(channel->pair.legs);
    struct pair_text out;
    text_copy_start(
        out.text, sizeof(out.text),
        channel_text_address(&(struct channel){key->group, key->source, key->port}).text, SIZE_MAX);
    return out;
}

const char *record_output_state(const struct recorded_incident *incident) {
    return liveness_state_name(incident->kind == PERIOD_SILENT    ? STATE_SILENT
                               : incident->kind == PERIOD_DAMAGED ? STATE_DAMAGED
                                                                  : STATE_UNPROTECTED);
}

json_t *record_output_figures(const struct recorded_channel *channel) {
    return json_pack("{sf sf sf sI sf so*}", "watched_seconds", seconds_of(channel->watched_ms),
                     "silent_seconds", seconds_of(channel->silent_ms), "damaged_seconds",
                     seconds_of(channel->damaged_ms), "outages", (json_int_t)channel->outages,
                     "availability", recorded_availability(channel), "unprotected_seconds",
                     channel->is_pair ? json_real(seconds_of(channel->unprotected_ms)) : NULL);
}

json_t *record_output_incident(struct recorded_incident incident) {
    return json_pack("{sf sf sb ss so so}", "start", seconds_of(incident.start_ms), "end",
                     seconds_of(incident.end_ms), "ongoing", incident.is_ongoing, "state",
                     record_output_state(&incident), "faults", stats_output_faults(incident.faults),
                     "lost", message_count(incident.lost >= 0, (uint64_t)incident.lost));
}

/* A spreadsheet takes a cell for a formula by its first sign, unless an apostrophe is in front. */
static void print_text(FILE *out, const char *text) {
    char cell[sizeof(struct safe_text) + 1] = "'";
    escape_text(cell + 1, sizeof(cell) - 1, text ? text : "");
    const char first = cell[1 + strspn(cell + 1, " ")];
    const char *start = first && strchr("=+-@", first) ? cell : cell + 1;
    csv_fwrite(out, start, strlen(start));
    fputc(',', out);
}

static void print_channel(FILE *out, const struct recorded_channel *channel) {
    const struct channel_key *key = &channel->key;
    print_text(out, recorded_title(channel));
    print_text(out, link_label_text(&key->link, ' ').text);
    fprintf(out, "%s,%s,%.0u,", key->source != SOURCE_ANY ? address_format(key->source).text : "",
            channel->is_pair ? record_output_address(channel).text
                             : address_format(key->group).text,
            key->port);
}

static void print_incident(FILE *out, struct recorded_incident incident) {
    fprintf(out, "%s,%s,%.3f,%s,%s,", record_output_time(incident.start_ms, true).text,
            record_output_time(incident.end_ms, true).text,
            seconds_of(incident.end_ms - incident.start_ms), record_output_state(&incident),
            liveness_fault_words(incident.faults).text);
    if (incident.lost >= 0)
        fprintf(out, "%jd", (intmax_t)incident.lost);
    fprintf(out, ",%s,", incident.is_ongoing ? "true" : "false");
}

static const char *role_of(const struct recorded_channel *channel) {
    return channel->is_pair ? "both" : channel->leg != LEG_NONE ? leg_name(channel->leg) : "";
}

void record_output_csv(FILE *out, const struct record_result *result) {
    const bool is_of_incidents = result->query.with_incidents;
    fputs(is_of_incidents ? CSV_CHANNEL ",start,end,seconds,state,faults,lost,ongoing,leg\n"
                          : CSV_CHANNEL
              ",watched_seconds,silent_seconds,damaged_seconds,outages,availability,leg,"
              "unprotected_seconds\n",
          out);
    FOR_EACH (channel, result->channels, result->count) {
        FOR_EACH (incident, channel->incidents, channel->incident_count) {
            print_channel(out, channel);
            print_incident(out, recorded_part(result, *incident));
            fprintf(out, "%s\n", role_of(channel));
        }
        if (is_of_incidents)
            continue;
        print_channel(out, channel);
        fprintf(out, "%.3f,%.3f,%.3f,%jd,%.10g,%s,", seconds_of(channel->watched_ms),
                seconds_of(channel->silent_ms), seconds_of(channel->damaged_ms),
                (intmax_t)channel->outages, recorded_availability(channel), role_of(channel));
        if (channel->is_pair)
            fprintf(out, "%.3f", seconds_of(channel->unprotected_ms));
        fputc('\n', out);
    }
}
