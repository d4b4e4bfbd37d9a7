/* The verb metrics. */
#include "igmphctl/cli/prometheus.h"
#include "igmphctl/cli/verb.h"

static int run(struct ctl *ctl, UNUSED const void *options) {
    if (ctl->json)
        return FAIL(&ctl->error, CTL_USAGE,
                    "metrics has no JSON form; use: igmphctl status --json");
    return metrics_print_daemon(stdout, ctl);
}

const struct verb verb_metrics = {
    .name = "metrics",
    .run = run,
    .synopsis = "",
    .summary = "print metrics for Prometheus",
    .details = "Example, for the textfile collector of node_exporter:\n"
               "  cd /var/lib/prometheus/node-exporter &&\n"
               "      igmphctl metrics > igmphd.new && mv igmphd.new igmphd.prom\n",
};
