/* The verb join. */
#include "client/groups.h"
#include "client/hold_renewal.h"
#include "client/joins.h"
#include "client/output.h"
#include "lists/group_text.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void print_joined(const struct ctl *ctl, const struct group_set *groups,
                         const json_t *reply) {
    const long long known = message_integer(reply, "groups") - message_integer(reply, "added");
    const struct safe_text link = output_field(reply, "link", "up");
    printf("joined %s on %s%s", group_text_summary(groups).text,
           output_field(reply, "interface", "").text, ctl->deliver ? ", with delivery" : "");
    if (known > 0)
        printf("; %lld already had a holder", known);
    if (strcmp(link.text, "up") != 0)
        printf("; waiting for the link (%s)", link.text);
    puts(ctl->hold ? "; holding until interrupted" : "");
}

static void print_outcome(const struct ctl *ctl, const struct group_set *groups,
                          const json_t *reply) {
    if (ctl->json)
        output_json_line(reply);
    else
        print_joined(ctl, groups, reply);
    if (message_integer(reply, "undelivered") > 0)
        output_remark("warning: %lld groups are not delivered yet; `igmphctl doctor` says why",
                      message_integer(reply, "undelivered"));
    output_warnings(reply);
}

int verb_join(struct ctl *ctl) {
    CLEANUP(joins_clear) struct joins joins = {0};
    ctl->list.keeps_names = ctl->dry_run;
    int r = groups_read(ctl, true);
    if (r < 0 || ctl->dry_run)
        return r < 0 ? r : groups_print(ctl);
    r = joins_make(ctl, &joins);
    if (r == 0 && (ctl->wait || isatty(STDERR_FILENO)))
        r = joins_await_reports(ctl, &joins);
    AUTO_CLOSE int signals = r == 0 && ctl->hold ? ctl_catch_signals(ctl) : -1;
    if (r < 0 || (ctl->hold && signals < 0))
        return r < 0 ? r : signals;
    for (size_t i = 0; i < joins.count; i++)
        print_outcome(ctl, &ctl->list.parts[i].groups, joins.all[i].reply);
    fflush(stdout);
    if (!ctl->hold)
        return 0;
    r = joins_keep(ctl, &joins);
    while (r == 0)
        r = ctl_wait(signals, -1, UINT64_MAX);
    return r == -EINTR ? hold_renewal_failure(ctl) : r;
}
