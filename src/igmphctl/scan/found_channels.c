#include "igmphctl/scan/found_channels.h"

#include "igmphctl/cli/channel_text.h"
#include "igmphctl/cli/writer.h"
#include "igmphctl/payload/stream_stats.h"
#include "lib/lists/m3u.h"

/* VLC takes the source from before the '@', and ffmpeg from the option. Each ignores the other. */
static json_t *describe_url(struct channel channel, bool is_rtp) {
    const bool has_source = channel.source != SOURCE_ANY;
    return json_sprintf("%s://%s%s%s%s", is_rtp ? "rtp" : "udp", has_source ? "" : "@",
                        channel_text_address(&channel).text, has_source ? "?sources=" : "",
                        has_source ? address_format(channel.source).text : "");
}

json_t *found_channel_describe(struct channel channel, bool is_rtp, uint32_t from) {
    char title[NAME_TEXT_SIZE];
    m3u_fit_title(title, channel.name ? channel.name : "");
    channel.name = title[0] ? title : NULL;
    json_t *fields = channel_text_describe(NULL, channel);
    json_object_del(fields, "interface");
    json_object_update_new(fields, json_pack("{so ss}", "url", describe_url(channel, is_rtp),
                                             "from", address_format(from).text));
    return fields;
}

struct groups_text found_channel_address(const json_t *channel) {
    return channel_text_address(
        &(struct channel){cli_address_of(json_object_get(channel, "group")),
                          cli_address_of(json_object_get(channel, "source")),
                          (uint16_t)message_integer(channel, "port")});
}

/* Returns NULL if that is not known. */
static const char *name_scrambling(const json_t *channel) {
    bool has_clear = false;
    FOR_EACH_JSON (service, json_object_get(channel, "services"))
        has_clear |= !message_flag(service, "scrambled");
    if (message_flag(channel, "scrambled"))
        return has_clear ? "partly scrambled" : "scrambled";
    return has_clear ? "clear" : NULL;
}

static void write_remark(FILE *out, const json_t *channel) {
    const char *kind = message_string(channel, "kind");
    char bits[16];
    if (!kind)
        return;
    stats_write_rate(bits, message_number(channel, "bits_per_second"));
    fprintf(out, "# %s", kind);
    if (message_number(channel, "bits_per_second") > 0)
        fprintf(out, ", %sbit/s", bits);
    if (message_flag(channel, "scrambled"))
        fprintf(out, ", %s", name_scrambling(channel));
    fputc('\n', out);
}

char *found_channels_format_m3u(const json_t *channels) {
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    fputs("#EXTM3U\n", out);
    FOR_EACH_JSON (channel, channels) {
        const char *name = message_string(channel, "name");
        write_remark(out, channel);
        fprintf(out, "#EXTINF:-1,%s\n%s\n", name ? name : "", message_string(channel, "url"));
    }
    const bool has_failed = ferror(out);
    if (fclose(out) == 0 && !has_failed)
        return text;
    free(text);
    return NULL;
}

static void write_rows(struct table_writer *table, const json_t *channels) {
    FOR_EACH_JSON (channel, channels) {
        const double bit_rate = message_number(channel, "bits_per_second");
        char bits[16];
        stats_write_rate(bits, bit_rate);
        table_write_cell(table, found_channel_address(channel).text);
        table_write_cell(table, message_string(channel, "kind"));
        table_write_cell(table, bit_rate > 0 ? bits : NULL);
        table_write_cell(table, name_scrambling(channel));
        table_write_cell(table, message_string(channel, "name"));
        table_end_row(table);
    }
}

void found_channels_print_table(const json_t *channels) {
    struct table_writer table = {{{"CHANNEL"},
                                  {"KIND", .is_optional = true},
                                  {"BITS/S", .is_right = true, .is_optional = true},
                                  {"ACCESS", .is_optional = true},
                                  {"NAME"}},
                                 .is_measuring = true};
    if (json_array_size(channels) == 0)
        return;
    write_rows(&table, channels);
    table_write_headings(&table);
    write_rows(&table, channels);
}
