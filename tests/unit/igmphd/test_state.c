#include "igmphd/state/format.h"
#include "test.h"

#define HEADER_SIZE (sizeof(STATE_HEADER) - 1)
#define RECORD_SIZE 44
#define FILE_SIZE (HEADER_SIZE + 2UL * RECORD_SIZE)

static int count_record(const struct record *record, void *count) {
    assert_string_equal(record->name, "eth0");
    assert_int_equal(group_set_size(record->groups), 9);
    ++*(size_t *)count;
    return 0;
}

static void make_file(uint8_t bytes[FILE_SIZE]) {
    const struct group_set *groups = GROUP_SET_OF(IP(239, 1, 1, 1), IP(239, 1, 1, 9));
    memcpy(bytes, STATE_HEADER, HEADER_SIZE);
    state_encode(bytes + HEADER_SIZE, &(struct record){STATE_JOIN, 2, "eth0", groups});
    state_encode(bytes + HEADER_SIZE + RECORD_SIZE,
                 &(struct record){STATE_LEAVE, 1, "eth0", groups});
}

static void assert_reading(const uint8_t *bytes, size_t length, enum state_end end,
                           size_t records) {
    struct state_reading reading;
    size_t count = 0;
    assert_int_equal(state_decode(bytes, length, count_record, &count, &reading), 0);
    assert_int_equal(reading.end, end);
    assert_int_equal(count, records);
}

TEST(test_a_cut_at_any_byte_is_a_torn_tail_and_keeps_the_whole_records) {
    uint8_t bytes[FILE_SIZE];
    make_file(bytes);
    for (size_t length = 0; length < HEADER_SIZE; length++)
        assert_reading(bytes, length, STATE_TORN, 0);
    for (size_t body = 0; body <= 2UL * RECORD_SIZE; body++)
        assert_reading(bytes, HEADER_SIZE + body, body % RECORD_SIZE ? STATE_TORN : STATE_WHOLE,
                       body / RECORD_SIZE);
}

TEST(test_any_flipped_bit_in_a_record_is_corruption) {
    uint8_t bytes[FILE_SIZE];
    for (size_t bit = 0; bit < 16UL * RECORD_SIZE; bit++) {
        make_file(bytes);
        bytes[HEADER_SIZE + bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_reading(bytes, FILE_SIZE, STATE_CORRUPT, bit / 8 / RECORD_SIZE);
    }
}

TEST(test_a_higher_version_is_newer_and_anything_else_is_corrupt) {
    assert_reading((const uint8_t *)"igmphd state 12\nxyz", 19, STATE_NEWER, 0);
    assert_reading((const uint8_t *)"igmphd state x\nxyz", 18, STATE_CORRUPT, 0);
    assert_reading((const uint8_t *)"hello", 5, STATE_CORRUPT, 0);
}

RUN_TESTS(CASE(test_a_cut_at_any_byte_is_a_torn_tail_and_keeps_the_whole_records),
          CASE(test_any_flipped_bit_in_a_record_is_corruption),
          CASE(test_a_higher_version_is_newer_and_anything_else_is_corrupt))
