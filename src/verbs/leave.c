/* The verb leave. */
#include "client/groups.h"
#include "client/output.h"
#include "lists/group_text.h"

#include <stdio.h>

static void print_left(const struct ctl *ctl, const struct group_set *groups, const json_t *reply) {
    const long long released = message_integer(reply, "groups");
    const long long persisting = message_integer(reply, "persisting");
    const struct safe_text place = output_field(reply, "interface", "all interfaces");
    if (released == 0)
        printf("no runtime holds to release on %s", place.text);
    else if (ctl->all)
        printf("released the runtime holds of %lld group%s on %s", released,
               util_plural((uint64_t)released), place.text);
    else
        printf("%s %s on %s", persisting > 0 ? "released a hold on" : "left",
               group_text_summary(groups).text, place.text);
    if (persisting == 1)
        printf("; 1 membership persists, as it still has a holder");
    else if (persisting > 1)
        printf("; %lld memberships persist, as they still have holders", persisting);
    putchar('\n');
}

static int leave_part(struct ctl *ctl, const struct list_part *part, bool check) {
    AUTO_JSON json_t *reply = NULL;
    json_t *parameters = json_pack("{sb sb}", "all", ctl->all, "deliver", ctl->deliver);
    if (check)
        json_object_set_new(parameters, "check", json_true());
    const int r =
        ctl_call(ctl, groups_interface(ctl, part), "Leave", parameters, &part->groups, &reply);
    if (r == 0 && !check && ctl->json)
        output_json_line(reply);
    else if (r == 0 && !check)
        print_left(ctl, &part->groups, reply);
    return r;
}

/* With several interfaces, nothing is left until it is known that all can be. */
int verb_leave(struct ctl *ctl) {
    const struct list *list = &ctl->list;
    ctl->list.keeps_names = ctl->dry_run;
    int r = groups_read(ctl, !ctl->all || ctl->dry_run);
    if (r < 0 || ctl->dry_run)
        return r < 0 ? r : groups_print(ctl);
    if (list->part_count == 0)
        return leave_part(ctl, &(struct list_part){0}, false);
    for (size_t i = 0; r == 0 && list->part_count > 1 && i < list->part_count; i++)
        r = leave_part(ctl, &list->parts[i], true);
    for (size_t i = 0; r == 0 && i < list->part_count; i++)
        r = leave_part(ctl, &list->parts[i], false);
    return r;
}
