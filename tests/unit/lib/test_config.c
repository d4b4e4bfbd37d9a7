#include "lib/config/config.h"
#include "lib/groups/group_text.h"
#include "lib/igmp/rules.h"
#include "test.h"

#define AUTO_CONFIG CLEANUP(config_clear)

static int parse(struct config *config, const char *content, struct error *error) {
    CLEANUP(text_clear) struct text text = {0};
    *config = CONFIG_EMPTY;
    assert_int_equal(text_decode(&text, content, strlen(content), error), 0);
    const int r = config_parse(config, &text, "f", error);
    return r < 0 ? r : config_check_limits(config, error);
}

TEST(test_later_sections_add_to_join_and_override_the_rest) {
    AUTO_CONFIG struct config config;
    struct error error;
    struct desired desired;
    assert_int_equal(parse(&config,
                           "[daemon]\n  defaultinterface = eth1\n"
                           "[Interface eth*]\nJoin=239.1.1.1,\nProtocol=V2\nFilterLimit=8\n"
                           "[ INTERFACE  \"eth0\" ]\n\tjoin = \"239.1.1.2\"\n  JOIN=239.1.1.3 # c\n"
                           "Protocol=v1-tolerant,\n[Interface empty0]",
                           &error),
                     0);
    assert_string_equal(config.default_interface, "eth1");
    assert_int_equal(config_resolve(&config, (struct target){"eth0", SCOPE_LINK}, &desired), 0);
    assert_string_equal(group_text_summary(&desired.joins).text, "239.1.1.1-239.1.1.3 (3 groups)");
    assert_int_equal(desired.settings.of[SETTING_PROTOCOL], PROTOCOL_V1_TOLERANT);
    assert_int_equal(desired.settings.of[SETTING_FILTER_LIMIT], 8);
    config_clear_desired(&desired);
    assert_true(config_activates(&config, (struct target){"empty0", SCOPE_NO_LINK}));
    assert_true(config_activates(&config, (struct target){"eth7", SCOPE_LINK}));
    assert_false(config_activates(&config, (struct target){"eth7", SCOPE_NO_LINK}));
    assert_false(config_activates(&config, (struct target){"wlan0", SCOPE_LINK}));
}

TEST(test_each_mistake_is_refused_with_its_line_and_cause) {
    static const char *const cases[][2] = {
        {"[Interface e]\nJion=239.1.1.1", "f:2: unknown key Jion; did you mean Join?"},
        {"[Interface e]\nfilter_limit=1", "did you mean FilterLimit?"},
        {"Join=239.1.1.1", "f:1: Join= belongs in a section [Interface NAME]"},
        {"[Interface e]\nMaxMemberships=1", "belongs in a section [Daemon]"},
        {"[Interfce e]", "unknown section"},
        {"[Interface]", "one name or glob"},
        {"[Interface a b]", "one name or glob"},
        {"[Interface e", "must end with ']'"},
        {"[Interface eth0:1]", "1 to 15 bytes"},
        {"[Daemon]\nDefaultInterface=averyveryverylongname", "1 to 15 bytes"},
        {"[Interface e]\nJoin=", "names no group"},
        {"[Interface e]\nJoin=239.1.1.1\n  239.1.1.2", "f:3: expected KEY=VALUE"},
        {"[Interface e]\n\nJoin=10.0.0.1", "f:3: Join=: 10.0.0.1: not a multicast group"},
        {"[Interface e]\nProtocol=v4", "must be one of: v1 rfc1054 v1-tolerant v2 v3"},
        {"[Interface e]\nDeliver=maybe", "yes or no"},
        {"[Interface e]\nFilterLimit=1,024", "whole number"},
        {"[Interface e]\nReportRate=010", "leading zero"},
        {"[Interface e]\nRefreshInterval=1m", "the unit is seconds"},
        {"[Interface e]\nAddress=239.1.1.1", "unicast"},
        {"[Interface e]\nAddress=192.0.2.1/24", "without a prefix"},
        {"[Interface *]\nJoin=224.0.0.0/4", "f:2: this makes 268435454 memberships"},
        {"[Interface e*]\nJoinDeliver=239.1.0.0/16", "f:2: this makes 65536 delivered"},
        {"[Interface e]\nJoin=239.1.0.0/16\nDeliver=yes", "f:3: this makes 65536 delivered"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        AUTO_CONFIG struct config config;
        struct error error;
        assert_true(parse(&config, cases[i][0], &error) < 0);
        assert_contains(error.text, cases[i][1]);
    }
}

RUN_TESTS(CASE(test_later_sections_add_to_join_and_override_the_rest),
          CASE(test_each_mistake_is_refused_with_its_line_and_cause))
