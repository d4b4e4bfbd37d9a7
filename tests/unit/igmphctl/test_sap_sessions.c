#include "igmphctl/scan/plan/sap_sessions.h"
#include "test.h"

#include <zlib.h>

#define AUTO_SESSIONS CLEANUP(sap_sessions_clear)
#define SDP(id, version, name) "v=0\r\no=- " #id " " #version " IN IP4 10.0.0.1\r\ns=" name "\r\n"

enum {
    ANNOUNCE = 0x20,
    DELETE = 0x24
};

static void hear(struct sap_sessions *sessions, uint8_t flags, uint8_t hash, const char *sdp) {
    uint8_t packet[256] = {flags, 0, 0, hash};
    const size_t size =
        8 + (size_t)snprintf((char *)packet + 8, 248, "application/sdp%c%s", 0, sdp);
    sap_sessions_count(sessions, 1, &(struct datagram){0, packet, size, size});
}

TEST(test_a_session_is_told_apart_by_its_origin_or_its_hash) {
    AUTO_SESSIONS struct sap_sessions sessions = {0};
    hear(&sessions, ANNOUNCE, 1, SDP(0, 0, "One"));
    hear(&sessions, ANNOUNCE, 1, SDP(0, 0, "One"));
    hear(&sessions, ANNOUNCE, 2, SDP(0, 0, "Two"));
    hear(&sessions, ANNOUNCE, 2, SDP(7, 0, "Three"));
    assert_int_equal(sessions.count, 3);
    hear(&sessions, ANNOUNCE, 3, SDP(7, 1, "Four"));
    hear(&sessions, DELETE, 1, "o=- 0 0 IN IP4 10.0.0.1\r\n");
    assert_int_equal(sessions.count, 2);
    assert_contains(sessions.all[0].sdp, "s=Two\n");
    assert_contains(sessions.all[1].sdp, "s=Four\n");
    hear(&sessions, DELETE, 3, "");
    assert_true(sessions.count == 1 && sessions.unreadable == 0);
}

TEST(test_a_payload_may_be_compressed_signed_and_without_a_type) {
    AUTO_SESSIONS struct sap_sessions sessions = {0};
    static const char sdp[] = SDP(1, 1, "One");
    uint8_t packet[256] = {ANNOUNCE | 0x11, 2}; /* with an IPv6 origin and two words of signature */
    uLongf size = sizeof(packet) - 28;
    assert_int_equal(compress(packet + 28, &size, (const uint8_t *)sdp, strlen(sdp)), Z_OK);
    for (size_t cut = 0; cut <= 28 + size; cut++)
        sap_sessions_count(&sessions, 1, &(struct datagram){0, packet, cut, cut});
    assert_true(sessions.count == 1 && sessions.unreadable == 28 + size);
    hear(&sessions, ANNOUNCE | 2, 1, SDP(2, 1, "Encrypted"));
    assert_int_equal(sessions.count, 1);
}

TEST(test_sessions_past_the_limit_are_counted) {
    AUTO_SESSIONS struct sap_sessions sessions = {0};
    const uint8_t packet[] = {ANNOUNCE, 0, 0, 0, 0, 0, 0, 0, 'v', '=', '0'};
    for (uint32_t announcer = 0; announcer <= SAP_SESSIONS_MAX; announcer++)
        sap_sessions_count(&sessions, announcer,
                           &(struct datagram){0, packet, sizeof(packet), sizeof(packet)});
    assert_true(sessions.count == SAP_SESSIONS_MAX && sessions.past_limit == 1);
}

RUN_TESTS(CASE(test_a_session_is_told_apart_by_its_origin_or_its_hash),
          CASE(test_a_payload_may_be_compressed_signed_and_without_a_type),
          CASE(test_sessions_past_the_limit_are_counted))
