/* Gathers the evidence about some streams: asks the daemon and the kernel, and watches. */
#pragma once

#include "igmphctl/cli/channel_names.h"
#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/doctor/gather/kernel_evidence.h"
#include "igmphctl/doctor/gather/observation.h"

#define EVIDENCE_WATCH_S 3.0

/* Zeroed, it is empty. */
struct evidence {
    struct channel_names names;
    bool follows_all;
    struct trace trace;
    struct counter_baseline baseline;
    struct observation observation;
    struct group_set groups; /* without their sources */
    json_t *diagnosis;       /* the daemon's reply to Doctor */
    json_t *configuration;   /* and to Configuration, or NULL */
    struct error no_daemon;  /* why there is no daemon to ask, or "" */
};

/* Starts to follow the channels of cli->list, or all that is joined if it has none. */
int evidence_start(struct evidence *evidence, struct cli *cli);

/* Ends the watch, and completes the evidence in evidence->trace. */
int evidence_finish(struct evidence *evidence, struct cli *cli);

/* Frees the contents. */
void evidence_clear(struct evidence *evidence);
