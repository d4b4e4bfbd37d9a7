/* The times of --since and --until, in a zone that has summer time. */
#include "igmphctl/watch/report_time.h"
#include "test.h"

#define NOW_S 1774866600     /* 2026-03-30 12:30 +02:00, the day after the clock was put forward */
#define MARCH_2_S 1772409600 /* in UTC */

static int parse(const char *text, double *time_s, struct error *error) {
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
    return report_time_parse(text, NOW_S, time_s, error);
}

TEST(test_a_time_is_local_unless_it_names_a_zone_and_a_day_means_its_start) {
    static const struct {
        const char *text;
        double time_s;
    } cases[] = {{"now", NOW_S},
                 {"today", NOW_S - 12.5 * 3600},
                 {"Yesterday", NOW_S - 35.5 * 3600},
                 {"7d", NOW_S - 7 * 86400},
                 {"90m", NOW_S - 5400},
                 {"1.5h", NOW_S - 5400},
                 {"2026-03-30 12:30", NOW_S},
                 {"2026-03-02", MARCH_2_S - 3600},
                 {"2026-03-02Z", MARCH_2_S},
                 {"2026-03-02T01:00:01.25", MARCH_2_S + 1.25},
                 {"2026-03-02T00:00:00Z", MARCH_2_S},
                 {"2026-03-02 00:00 UTC", MARCH_2_S},
                 {"2026-03-02T05:30+05:30", MARCH_2_S},
                 {"2026-03-01 19:00:00 -0500", MARCH_2_S}};
    FOR_EACH (each, cases, ARRAY_LENGTH(cases)) {
        double time_s = 0;
        if (parse(each->text, &time_s, NULL) < 0 || time_s != each->time_s)
            fail_msg("%s gives %f", each->text, time_s);
    }
}

TEST(test_a_time_that_is_wrong_or_ambiguous_is_refused_with_the_cause) {
    static const char *const cases[][2] = {{"2026-02-30", "no such day"},
                                           {"2026-03-29 02:30", "skipped"},
                                           {"2026-10-25T02:30", "twice"},
                                           {"", "write"},
                                           {"7", "write"},
                                           {"-7d", "write"},
                                           {"1e99d", "write"},
                                           {"26-03-02", "write"},
                                           {"02.03.2026", "write"},
                                           {"2026-03-02 25:00", "write"},
                                           {"2026-03-02 14", "write"},
                                           {"2026-03-02 14:30 CET", "write"}};
    FOR_EACH (each, cases, ARRAY_LENGTH(cases)) {
        struct error error = {""};
        assert_int_equal(parse((*each)[0], &(double){0}, &error), -EINVAL);
        assert_contains(error.text, (*each)[1]);
    }
}

RUN_TESTS(CASE(test_a_time_is_local_unless_it_names_a_zone_and_a_day_means_its_start),
          CASE(test_a_time_that_is_wrong_or_ambiguous_is_refused_with_the_cause))
