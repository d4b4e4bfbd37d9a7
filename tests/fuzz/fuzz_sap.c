/* Input: packets of SAP, each after a byte with its length. Every name must fit a playlist. */
#include "fuzz.h"
#include "igmphctl/scan/plan/sap_sessions.h"
#include "lib/lists/m3u.h"
#include "lib/lists/read.h"

static void read_session(const struct sap_session *session) {
    CLEANUP(list_clear) struct list list = {.keeps_channels = true};
    struct list_report report;
    struct error error;
    if (list_read(&list, &(struct text){session->sdp}, (struct list_file){"", LIST_SDP}, &report,
                  &error) < 0)
        return;
    FOR_EACH (entry, list.entries, list.count) {
        char title[NAME_TEXT_SIZE];
        m3u_fit_title(title, entry->name ? list_name_of(&list, entry) : "");
        REQUIRE(text_is_utf8(title, strlen(title)) && !strpbrk(title, "\n\r\033"));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    CLEANUP(sap_sessions_clear) struct sap_sessions sessions = {0};
    for (size_t at = 0, length; at < size; at += 1 + length) {
        length = MIN(data[at], size - at - 1);
        AUTO_FREE uint8_t *packet = malloc(MAX(length, 1)); /* so that a read beyond it is caught */
        memcpy(packet, data + at + 1, length);
        sap_sessions_count(&sessions, 1, &(struct datagram){0, packet, length, length});
    }
    FOR_EACH (session, sessions.all, sessions.count)
        read_session(session);
    return 0;
}
