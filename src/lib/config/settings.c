#include "lib/config/settings.h"

#include "lib/igmp/rules.h"

#include <strings.h>

struct key {
    const char *name;
    int (*parse)(const struct key *key, const char *text, uint32_t *value, struct error *error);
    struct setting_text (*format)(uint32_t value);
    uint32_t initial, min, max;
};

int settings_parse_number(const char *text, uint32_t min, uint32_t max, uint32_t *value,
                          struct error *error) {
    if (!util_parse_number(text, strlen(text), max, value) || *value < min)
        return FAIL(error, -EINVAL, "must be a whole number from %u to %u, in digits alone", min,
                    max);
    if (text[0] == '0' && text[1])
        return FAIL(error, -EINVAL, "a leading zero is ambiguous (octal or decimal)");
    return 0;
}

static int parse_number(const struct key *key, const char *text, uint32_t *value,
                        struct error *error) {
    return settings_parse_number(text, key->min, key->max, value, error);
}

static int parse_seconds(const struct key *key, const char *text, uint32_t *value,
                         struct error *error) {
    char digits[16];
    const size_t length = strspn(text, "0123456789");
    const char *unit = text + length + strspn(text + length, " ");
    const bool has_unit =
        length < sizeof(digits) && (strcasecmp(unit, "s") == 0 || strcasecmp(unit, "sec") == 0);
    snprintf(digits, sizeof(digits), "%.*s", (int)MIN(length, sizeof(digits) - 1), text);
    const int r = parse_number(key, has_unit ? digits : text, value, error);
    if (r < 0)
        error_append(error, "; the unit is seconds");
    return r;
}

static int parse_flag(UNUSED const struct key *key, const char *text, uint32_t *value,
                      struct error *error) {
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    for (uint32_t i = 0; i < ARRAY_LENGTH(words); i++)
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2;
            return 0;
        }
    return FAIL(error, -EINVAL, "must be yes or no");
}

static int parse_protocol(UNUSED const struct key *key, const char *text, uint32_t *value,
                          struct error *error) {
    error_format(error, "must be one of:");
    for (*value = 0; *value < PROTOCOL_COUNT; ++*value) {
        const char *name = rules_of(*value)->name;
        if (strcasecmp(text, name) == 0 || (name[0] == 'v' && strcasecmp(text, name + 1) == 0))
            return 0;
        error_append(error, " %s", rules_of(*value)->name);
    }
    return -EINVAL;
}

static int parse_source(const struct key *key, const char *text, uint32_t *value,
                        struct error *error) {
    *value = key->initial;
    if (strchr(text, '/'))
        return FAIL(error, -EINVAL, "must be an address without a prefix length");
    const int r = text[0] ? address_parse(text, strlen(text), value, error) : 0;
    if (r == 0 && text[0] && (*value >= GROUP_BASE || *value >> 24 == 127))
        return FAIL(error, -EINVAL, "must be a unicast address outside 127.0.0.0/8");
    return r;
}

static struct setting_text words(const char *text) {
    struct setting_text out;
    snprintf(out.text, sizeof(out.text), "%s", text);
    return out;
}

static struct setting_text format_flag(uint32_t value) {
    return words(value ? "yes" : "no");
}

static struct setting_text format_number(uint32_t value) {
    struct setting_text out;
    snprintf(out.text, sizeof(out.text), "%u", value);
    return out;
}

static struct setting_text format_protocol(uint32_t value) {
    return words(rules_of(value)->name);
}

static struct setting_text format_source(uint32_t value) {
    return words(value == SETTING_NO_ADDRESS ? "\"\"" : address_format(value).text);
}

static const struct key keys[SETTING_COUNT] = {
    [SETTING_DELIVER] = {"Deliver", parse_flag, format_flag, .initial = false},
    [SETTING_PROTOCOL] = {"Protocol", parse_protocol, format_protocol, .initial = PROTOCOL_V1},
    [SETTING_ADDRESS] = {"Address", parse_source, format_source, .initial = SETTING_NO_ADDRESS},
    [SETTING_FILTER_LIMIT] = {"FilterLimit", parse_number, format_number, .initial = 1024,
                              .max = 16384},
    [SETTING_ROUTER_ALERT] = {"RouterAlert", parse_flag, format_flag, .initial = true},
    [SETTING_REPORT_RATE] = {"ReportRate", parse_number, format_number, .max = 10000000},
    [SETTING_REFRESH_INTERVAL] = {"RefreshInterval", parse_seconds, format_number, .max = 86400},
    [SETTING_SUPPRESS] = {"Suppress", parse_flag, format_flag, .initial = true},
    [SETTING_QUERY_INTERVAL] = {"QueryInterval", parse_seconds, format_number, 125, .min = 1,
                                .max = 86400},
    [SETTING_FALLBACK] = {"Fallback", parse_flag, format_flag, .initial = true},
};

struct settings settings_default(void) {
    struct settings settings;
    for (size_t i = 0; i < SETTING_COUNT; i++)
        settings.of[i] = keys[i].initial;
    return settings;
}

const char *settings_key(enum setting setting) {
    return keys[setting].name;
}

int settings_parse(enum setting setting, const char *text, uint32_t *value, struct error *error) {
    return keys[setting].parse(&keys[setting], text, value, error);
}

struct setting_text settings_format(enum setting setting, uint32_t value) {
    return keys[setting].format(value);
}
