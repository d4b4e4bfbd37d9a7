/* Input: a configuration file. */
#include "fuzz.h"
#include "lib/config/accepted.h"
#include "lib/igmp/rules.h"

#include <string.h>

static char *write_copy(const struct config *config) {
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    REQUIRE(file);
    accepted_write(config, file);
    REQUIRE(fclose(file) == 0);
    return text;
}

/* The copy that a successor falls back on must read back the same. */
static void check_copy(const struct config *config) {
    AUTO_FREE char *first = write_copy(config);
    CLEANUP(text_clear) struct text text = {0};
    CLEANUP(config_clear) struct config copy;
    struct error error;
    copy = CONFIG_EMPTY;
    copy.is_copy = true;
    REQUIRE(text_decode(&text, first, strlen(first), &error) == 0);
    REQUIRE(config_parse(&copy, &text, "copy", &error) == 0);
    AUTO_FREE char *second = write_copy(&copy);
    REQUIRE(strcmp(first, second) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    CLEANUP(text_clear) struct text text = {0};
    CLEANUP(config_clear) struct config config;
    struct error error;
    config = CONFIG_EMPTY;
    if (text_decode(&text, data, size, &error) < 0)
        return 0;
    if (config_parse(&config, &text, "file", &error) < 0 ||
        config_check_limits(&config, &error) < 0) {
        REQUIRE(strncmp(error.text, "file:", 5) == 0);
        return 0;
    }
    struct desired desired;
    REQUIRE(config_resolve(&config, (struct target){"eth0", SCOPE_LINK}, &desired) == 0);
    REQUIRE(desired.settings.of[SETTING_PROTOCOL] < PROTOCOL_COUNT);
    REQUIRE(!group_set_contains(&desired.joins, GROUP_ALL_HOSTS));
    config_clear_desired(&desired);
    check_copy(&config);
    return 0;
}
