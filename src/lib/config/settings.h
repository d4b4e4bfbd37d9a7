/* The configuration keys that take one value each: their names, limits and defaults. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/suggest.h"
#include "lib/igmp/member.h"

#define SETTING_NO_ADDRESS UINT32_MAX

enum setting {
    SETTING_DELIVER,
    SETTING_PROTOCOL,
    SETTING_ADDRESS,
    SETTING_FILTER_LIMIT,
    SETTING_ROUTER_ALERT,
    SETTING_REPORT_RATE,
    SETTING_REFRESH_INTERVAL,
    SETTING_SUPPRESS,
    SETTING_QUERY_INTERVAL,
    SETTING_FALLBACK,
    SETTING_COUNT,
};

/* The settings of one interface. */
struct settings {
    uint32_t of[SETTING_COUNT];
};

/* Returns the defaults. */
struct settings settings_default(void);

/* Returns the key of a setting. */
const char *settings_key(enum setting setting);

/* Reads the value of a setting. */
int settings_parse(enum setting setting, const char *text, uint32_t *value, struct error *error);

struct setting_text {
    char text[16];
};

/* Returns a value as it is written in a file. */
struct setting_text settings_format(enum setting setting, uint32_t value);

/* Reads a whole number within limits. */
int settings_parse_number(const char *text, uint32_t min, uint32_t max, uint32_t *value,
                          struct error *error);
