/* Lists the channels that are announced. It joins only the groups of the announcements. */
#include "igmphctl/cli/progress.h"
#include "igmphctl/cli/report_notes.h"
#include "igmphctl/scan/found_channels.h"
#include "igmphctl/scan/plan/sap_sessions.h"
#include "igmphctl/scan/scan_link.h"
#include "igmphctl/scan/scan_ways.h"

/* The last address of each scope (RFC 2974 section 3), and the link-local one that VLC uses. */
#define SAP_GROUPS "224.0.0.255 224.2.127.254 239.195.255.255 239.255.255.255"
#define SAP_GROUPS_MAX 64U
#define SESSION_CHANNELS_MAX 256U

struct announced_channel {
    struct channel channel;
    json_t *fields;
};

struct sap_scan {
    struct sap_sessions sessions;
    struct announced_channel *channels;
    size_t count, capacity;
    uint64_t unusable; /* sessions */
};

static void on_packet(void *sessions, struct captured_packet *packet) {
    struct datagram datagram;
    if (packet->port == SAP_PORT && captured_read_udp(packet, &datagram))
        sap_sessions_count(sessions, packet->source, &datagram);
}

static int add_channel(struct sap_scan *scan, const struct sap_session *session,
                       struct channel channel) {
    json_t *fields = found_channel_describe(channel, strcasestr(session->sdp, " RTP/") != NULL,
                                            session->announcer);
    channel.name = message_string(fields, "name");
    if (json_object_set_new(fields, "sdp", message_text(session->sdp)) == 0 &&
        ARRAY_APPEND(scan->channels, scan->count, scan->capacity,
                     (struct announced_channel){channel, fields}) == 0)
        return 0;
    json_decref(fields);
    return -ENOMEM;
}

static int add_session(struct sap_scan *scan, const struct sap_session *session) {
    CLEANUP(list_clear) struct list list = {.keeps_channels = true};
    CLEANUP(channels_clear) struct channels channels = {0};
    struct list_report report;
    struct error error;
    uint64_t size = 0;
    int r = list_read(&list, &(struct text){session->sdp}, (struct list_file){"", LIST_SDP},
                      &report, &error);
    FOR_EACH (entry, list.entries, list.count)
        size += list_count_channels(&list, entry);
    if (r < 0 || size == 0 || size > SESSION_CHANNELS_MAX ||
        scan->count + size > FOUND_STREAMS_MAX) {
        scan->unusable++;
        return 0;
    }
    FOR_EACH (entry, list.entries, list.count)
        r |= list_add_channels(&list, entry, &channels);
    FOR_EACH (channel, channels.all, channels.count)
        r |= add_channel(scan, session, *channel);
    return r;
}

static int compare_channels(const void *a, const void *b) {
    struct channel x = ((const struct announced_channel *)a)->channel;
    struct channel y = ((const struct announced_channel *)b)->channel;
    const int by_name = channel_compare_names(x.name, y.name);
    x.name = y.name = NULL;
    const int by_address = channel_compare(&x, &y);
    return by_address != 0 ? by_address : by_name;
}

static int fill_results(struct sap_scan *scan, struct scan_link *link, json_t *results) {
    json_t *channels = json_array();
    json_t *notes = json_array();
    int r = 0;
    FOR_EACH (session, scan->sessions.all, scan->sessions.count)
        r |= add_session(scan, session);
    util_sort(scan->channels, scan->count, sizeof(*scan->channels), compare_channels);
    FOR_EACH (each, scan->channels, scan->count)
        if (each == scan->channels || !channel_repeats(&each[-1].channel, &each->channel))
            r |= json_array_append(channels, each->fields);
    notes_add(notes, "unreadable", scan->sessions.unreadable + scan->unusable,
              "An announcement is left out. It is encrypted or malformed, or it has no IPv4 group "
              "or more than 256 channels");
    notes_add(notes, "too-many-sessions", scan->sessions.past_limit > 0,
              "There were more sessions than the limit of 4,096. The later ones are not listed");
    scan_link_add_notes(link, notes);
    return r |
           json_object_update_new(
               results, json_pack("{so sb so so}", "interface", message_text(link->cli->interface),
                                  "interrupted", link->cli->loop->end != -ETIMEDOUT, "channels",
                                  channels, "notes", notes));
}

static int listen_until_end(struct sap_scan *scan, struct scan_link *link, double length_s) {
    struct progress progress = {link->cli->loop, .also_in_files = true};
    const uint64_t start_ms = clock_now_ms();
    int r = 0;
    loop_set_timeout(link->cli->loop, length_s);
    while (r == 0) {
        progress_show(&progress, "%zu session%s announced, %.0f s left", scan->sessions.count,
                      util_plural(scan->sessions.count),
                      MAX(length_s - (double)(clock_now_ms() - start_ms) / 1000, 0));
        r = scan_link_capture(link);
    }
    progress_end(&progress);
    return r == -ETIMEDOUT ? 0 : r;
}

int sap_scan_run(struct cli *cli, double length_s, json_t *results) {
    struct sap_scan scan = {0};
    CLEANUP(scan_link_close)
    struct scan_link link = {cli, on_packet, &scan.sessions, .ring.fd = -1};
    AUTO_SET struct group_set groups = {0};
    if (group_text_parse(&groups, SAP_GROUPS, &cli->error) < 0 ||
        list_merge(&cli->list, &groups) < 0)
        return FAIL_MEMORY(&cli->error);
    if (group_set_size(&groups) > SAP_GROUPS_MAX || cli->file_count > 0)
        return FAIL(
            &cli->error, CLI_USAGE,
            "--sap takes no range or file to scan, but only up to 60 more groups that carry "
            "announcements");
    int r = scan_link_open(&link, &groups);
    if (r == 0)
        r = scan_link_change(&link, &(struct group_set){0}, &groups);
    if (r < 0)
        return r;
    r = listen_until_end(&scan, &link, length_s);
    scan_link_leave_all(&link);
    if (fill_results(&scan, &link, results) < 0)
        r = FAIL_MEMORY(&cli->error);
    FOR_EACH (each, scan.channels, scan.count)
        json_decref(each->fields);
    free(scan.channels);
    sap_sessions_clear(&scan.sessions);
    return r;
}
