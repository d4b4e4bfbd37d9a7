#include "lib/base/escape.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "test.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void assert_lines(const char *bytes, size_t length, unsigned last_line) {
    CLEANUP(text_clear) struct text text = {0};
    struct error error;
    char *line;
    assert_int_equal(text_decode(&text, bytes, length, &error), 0);
    assert_int_equal(text_next_line(&text, &line, &error), 1);
    assert_string_equal(line, "x y");
    assert_int_equal(text_next_line(&text, &line, &error), 1);
    assert_string_equal(line, "z");
    assert_int_equal(text.line, last_line);
    assert_int_equal(text_next_line(&text, &line, &error), 0);
}

TEST(test_a_file_reads_the_same_however_it_was_saved) {
    assert_lines(BYTES("x y\nz"), 2);
    assert_lines(BYTES("\xef\xbb\xbfx y\r\n\r\nz\r\n\x1a"), 3);
    assert_lines(BYTES("x y\r\rz\r"), 3);
    assert_lines(BYTES("\t x\xc2\xa0y \xe2\x80\x8b# caf\xe9\n; note\n\xa0z;note\n"), 3);
    assert_lines(BYTES("\xff\xfex\0 \0y\0\r\0\n\0z\0"), 2);
    assert_lines(BYTES("\xfe\xff\0x\0 \0y\0\n\0z"), 2);
    assert_lines(BYTES("x\0\xa0\0y\0\n\0z\0"), 2);
    assert_lines(BYTES("\xff\xfe\0\0x\0\0\0 \0\0\0y\0\0\0\n\0\0\0z\0\0\0"), 2);
}

TEST(test_what_is_not_text_or_is_ambiguous_is_refused) {
    CLEANUP(text_clear) struct text text = {0};
    struct error error;
    char *line;
    assert_int_equal(text_decode(&text, BYTES("239.1.1.1\n\0\0"), &error), -EINVAL);
    assert_contains(error.text, "NUL");
    assert_int_equal(text_decode(&text, BYTES("\xff\xfex\0y"), &error), -EINVAL);
    assert_contains(error.text, "UTF-16LE");
    assert_int_equal(text_decode(&text, BYTES("239.1.1.1; 239.1.1.2"), &error), 0);
    assert_int_equal(text_next_line(&text, &line, &error), -EINVAL);
    assert_contains(error.text, "could start a comment or separate groups");
}

TEST(test_escaping_leaves_no_control_character_and_never_overruns) {
    char out[64];
    assert_string_equal(escape_text(out, sizeof(out), "é\x1b[2J\n\xc2\x9b\xff"),
                        "é\\x1b[2J\\x0a\\xc2\\x9b\\xff");
    assert_string_equal(escape_bytes(out, sizeof(out), BYTES("a\\\n\0\x80")), "a\\\\\\n\\x00\\x80");
    assert_string_equal(escape_text(out, 6, "\1\1\1"), "\\x01");
}

TEST(test_the_log_budget_is_ten_at_once_and_then_one_a_minute) {
    struct log_limit limit = {0};
    int allowed = 0;
    for (uint64_t now_ms = 1000; now_ms < 1000 + 3600000; now_ms += 100)
        allowed += log_limit_allows(&limit, now_ms);
    assert_int_equal(allowed, 10 + 59);
}

RUN_TESTS(CASE(test_a_file_reads_the_same_however_it_was_saved),
          CASE(test_what_is_not_text_or_is_ambiguous_is_refused),
          CASE(test_escaping_leaves_no_control_character_and_never_overruns),
          CASE(test_the_log_budget_is_ten_at_once_and_then_one_a_minute))
