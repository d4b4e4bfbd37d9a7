#include "igmphctl/watch/web/history_reply.h"

#include "igmphctl/cli/writer.h"
#include "igmphctl/watch/record/record_output.h"
#include "igmphctl/watch/web/channels_json.h"

#include <event2/http.h>

#define DAYS_MAX 30U
#define INCIDENTS_SHOWN 200U /* the latest; the CSV has all */

static bool read_number(const struct evkeyvalq *parameters, const char *key, uint32_t max,
                        uint32_t *number) {
    const char *text = evhttp_find_header(parameters, key);
    return !text || (util_parse_number(text, strlen(text), max, number) && *number > 0);
}

bool history_request_read(struct history_request *request, const struct evkeyvalq *parameters,
                          double now_s) {
    uint32_t days = 1;
    uint32_t channel = 0;
    if (!read_number(parameters, "days", DAYS_MAX, &days) ||
        !read_number(parameters, "channel", UINT32_MAX, &channel))
        return false;
    const int64_t now_ms = (int64_t)(now_s * 1000 + 0.5);
    request->query = (struct record_query){now_ms - days * INT64_C(86400000), now_ms, channel,
                                           .with_incidents = channel > 0,
                                           .with_strips = channel == 0 && !request->as_csv};
    return true;
}

static json_t *describe_legs(const struct recorded_channel *pair) {
    json_t *legs = json_array();
    FOR_EACH (leg, pair + 1, pair->leg_count)
        json_array_append_new(
            legs, channels_json_leg(leg->leg, record_output_address(leg).text, &leg->key.link));
    return legs;
}

/* Each slot of the strip is a digit of base 32, with the bits of enum slot_content. */
static json_t *describe_channel(const struct recorded_channel *channel) {
    char strip[STRIP_SLOTS + 1] = "";
    for (size_t slot = 0; channel->strip && slot < STRIP_SLOTS; slot++)
        strip[slot] = "0123456789abcdefghijklmnopqrstuv"[channel->strip[slot]];
    json_t *incidents = json_array();
    for (size_t i = 0; i < MIN(channel->incident_count, INCIDENTS_SHOWN); i++)
        json_array_append_new(
            incidents, record_output_incident(channel->incidents[channel->incident_count - 1 - i]));
    json_t *fields = json_pack("{sI ss so ss sI ss so sI}", "id", (json_int_t)channel->id,
                               "address", record_output_address(channel).text, "interface",
                               channels_json_link(&channel->key.link), "name",
                               output_text(recorded_title(channel)).text, "latest",
                               (json_int_t)channel->latest_ms / 1000, "strip", strip, "incidents",
                               incidents, "incident_count", (json_int_t)channel->incident_count);
    if (channel->is_pair)
        json_object_set_new(fields, "legs", describe_legs(channel));
    json_object_update_new(fields, record_output_figures(channel));
    return fields;
}

int history_reply_print(FILE *out, void *context) {
    const struct history_request *request = context;
    CLEANUP(record_result_clear) struct record_result result = {0};
    struct error error = {""};
    const int r = record_read(&result, request->record_path, request->query, &error);
    if (request->as_csv) {
        if (r == 0)
            record_output_csv(out, &result);
        return r;
    }
    struct json_writer json = {out};
    json_write_open_with(&json,
                         json_pack("{sI sf ss}", "time", (json_int_t)request->query.until_ms / 1000,
                                   "written", (double)result.written_ms / 1000, "trouble",
                                   output_text(error.text).text));
    json_write_open(&json, "channels", '[');
    FOR_EACH (channel, result.channels, r == 0 ? result.count : 0)
        json_write_value(&json, NULL, describe_channel(channel));
    json_write_close(&json, ']');
    return json_write_end(&json, '}');
}
