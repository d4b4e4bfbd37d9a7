/* What a verb of igmphctl consists of. Each has a file of its own. */
#pragma once

#include "igmphctl/cli/options.h"

struct verb {
    const char *name;
    int (*run)(struct cli *cli, const void *options);
    const struct verb_option *options; /* beside the global ones; may be NULL */
    const void *defaults;              /* its struct of options before any is read; may be NULL */
    size_t options_size;
    bool is_live; /* it runs on cli->loop */
    const char *synopsis, *summary, *details;
};

#define VERB_OPTIONS(...) .options = ((const struct verb_option[]){__VA_ARGS__, {0}})

/* Sets `defaults` and `options_size` from an initialiser of the verb's `struct options`. */
#define VERB_DEFAULTS(...)                                                                         \
    .defaults = &(const struct options){__VA_ARGS__}, .options_size = sizeof(struct options)

extern const struct verb verb_join, verb_leave, verb_save, verb_list, verb_status, verb_reload,
    verb_send, verb_recv, verb_monitor, verb_doctor, verb_top, verb_watch, verb_report, verb_scan,
    verb_measure, verb_emulate, verb_neighbours, verb_metrics;
