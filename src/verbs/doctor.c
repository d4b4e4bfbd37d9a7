/* The verb doctor. The daemon examines its interfaces; named streams are followed from here. */
#include "base/clock.h"
#include "client/output.h"
#include "view/explain.h"

static int examine_interfaces(struct ctl *ctl) {
    AUTO_JSON json_t *reply = NULL;
    if (ctl->timeout_s >= 0 || ctl->source_count > 0 || ctl->format != LIST_GUESS)
        return FAIL(&ctl->error, CTL_USAGE,
                    "--timeout, --source and --format need groups to follow");
    const int r = ctl_ask_about_interface(ctl, "Doctor", &reply);
    if (r < 0)
        return r;
    const json_t *findings = json_object_get(reply, "findings");
    if (ctl->json) {
        output_json_line(reply);
    } else {
        output_findings(stdout, findings, "");
        output_findings(stdout, json_object_get(reply, "notes"), "note: ");
        output_conclusion(stdout, json_array_size(findings), true);
    }
    return json_array_size(findings) > 0 ? CTL_EXPLAINED : 0;
}

static int examine_streams(struct ctl *ctl) {
    CLEANUP(evidence_clear) struct evidence evidence = {0};
    CLEANUP(groups_clear_items) struct items items = {0};
    const double watch_s = ctl->timeout_s < 0 ? EVIDENCE_WATCH_S : ctl->timeout_s;
    if (watch_s < 0.1)
        return FAIL(&ctl->error, CTL_USAGE, "--timeout must be at least 0.1 for doctor");
    ctl->list.keeps_names = true;
    int r = groups_read(ctl, true);
    if (r == 0)
        r = groups_read_items(ctl, ctl->argument_count, &items);
    if (r == 0)
        r = evidence_start(&evidence, ctl, &items);
    if (r < 0)
        return r;
    const uint64_t until_ns = clock_now_ns() + (uint64_t)(watch_s * 1e9);
    while (evidence.watch.has_joined && clock_now_ns() < until_ns)
        watch_continue(&evidence.watch);
    r = evidence_finish(&evidence, ctl);
    if (r == 0)
        r = ctl->json ? explain_in_json(&evidence, ctl) : explain_in_text(stdout, &evidence, ctl);
    return r > 0 ? CTL_EXPLAINED : r;
}

int verb_doctor(struct ctl *ctl) {
    return groups_are_named(ctl) ? examine_streams(ctl) : examine_interfaces(ctl);
}
