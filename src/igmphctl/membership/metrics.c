#include "igmphctl/cli/prometheus.h"
#include "igmphctl/cli/verb.h"

static int run(struct cli *cli, UNUSED const void *options) {
    if (cli->json)
        return FAIL(&cli->error, CLI_USAGE,
                    "metrics has no JSON form; use: igmphctl status --json");
    return metrics_print_daemon(stdout, cli);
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
