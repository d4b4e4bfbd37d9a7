/*
 * The two ways to find channels. Each fills in `results`, also if it ends early, and then returns
 * why. It leaves them empty if it could not start.
 */
#pragma once

#include "igmphctl/cli/cli.h"
#include "igmphctl/scan/plan/scan_plan.h"

#define SCAN_WINDOW_GROUPS 800U /* with this host's own, and so well below the usual 1,024 */

/* range_scan.c: joins the groups of cli->list in turn. A budget of 0 groups is the default one. */
int range_scan_run(struct cli *cli, struct scan_budget budget, double timeout_s, json_t *results);

/* sap_scan.c: listens for announcements until the loop ends, which is after `length_s`. */
int sap_scan_run(struct cli *cli, double length_s, json_t *results);
