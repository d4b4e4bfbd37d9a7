#include "igmphctl/watch/joined_groups.h"

#include "lib/base/text.h"
#include "lib/groups/address.h"

#define SOURCES_APART_MAX 8U

/* With a few sources, each is a channel of its own, so that a silent source shows. */
static int add_group(struct joined_groups *joined, struct membership_key key,
                     const json_t *sources) {
    struct group_listing *listing = &joined->listing;
    const size_t first = listing->source_count;
    int r = group_listing_add(listing, key.interface, key.group);
    for (size_t i = 0; r == 0 && i < json_array_size(sources); i++) {
        const uint32_t source = cli_address_of(json_array_get(sources, i));
        if (source != 0)
            r = group_listing_add_source(listing, source);
    }
    key.source_count = listing->source_count - first;
    key.source_count = key.source_count <= SOURCES_APART_MAX ? key.source_count : 0;
    key.sources = key.source_count > 0 ? listing->sources + first : NULL;
    if (r == 0)
        r = channel_names_find(&joined->names, key);
    return r < 0 ? r : group_listing_add_channels(listing, &joined->names.found);
}

static int explain_failure(struct cli *cli, int r) {
    if (r == -E2BIG)
        return FAIL(&cli->error, r,
                    "%s shows at most %u groups, with %u channels and %u pairs; name an interface "
                    "or groups",
                    cli->verb, WATCH_GROUPS_MAX, WATCH_CHANNELS_MAX, WATCH_GROUPS_MAX);
    return r < 0 ? FAIL_MEMORY(&cli->error) : 0;
}

static int add_membership(struct cli *cli, json_t *membership, void *context) {
    struct joined_groups *joined = context;
    const struct membership_key key = {message_string(membership, "interface"),
                                       cli_address_of(json_object_get(membership, "group"))};
    if (!key.interface || key.group == 0 || message_flag(membership, "scan_only") ||
        (key.group == GROUP_ALL_HOSTS && joined->named->count == 0))
        return 0;
    return explain_failure(cli, add_group(joined, key, json_object_get(membership, "sources")));
}

/* A leg with several sources has a channel for each, and stands for them all. */
static struct channel address_of_leg(const struct list_entry *entry, uint32_t step) {
    return (struct channel){entry->first + step,
                            entry->has_several_sources ? SOURCE_ANY : entry->source, entry->port};
}

/* `file` describes the list if it is one of JoinFile=. */
static int add_pairs_of(struct joined_groups *joined, const struct list *list, const json_t *file) {
    const json_t *interfaces = json_object_get(file, "interfaces");
    const char *only =
        json_array_size(interfaces) == 1 ? json_string_value(json_array_get(interfaces, 0)) : NULL;
    const enum leg leg = channel_names_leg(file);
    struct listed_pair listed = {0};
    for (size_t i = 0; i < PAIR_LEGS; i++)
        memcpy(listed.interfaces[i], joined->cli.leg_links[i], LINK_NAME_SIZE);
    if (leg != LEG_NONE && only)
        text_copy_start(listed.interfaces[leg == LEG_B], LINK_NAME_SIZE, only, SIZE_MAX);
    int r = 0;
    FOR_EACH (pair, list->pairs, list->pair_count)
        for (uint32_t step = 0; r == 0 && step <= pair->legs[0].last - pair->legs[0].first;
             step++) {
            listed.key = (struct pair_key){
                {address_of_leg(&pair->legs[0], step), address_of_leg(&pair->legs[1], step)}};
            r = group_listing_add_pair(&joined->listing, &listed);
        }
    return r;
}

static int add_pairs(struct joined_groups *joined) {
    const struct channel_names *names = &joined->names;
    int r = 0;
    for (size_t i = 0; r == 0 && channel_names_list(names, i); i++)
        r = add_pairs_of(joined, channel_names_list(names, i),
                         i > 0 ? json_array_get(names->files, i - 1) : NULL);
    group_listing_finish_pairs(&joined->listing);
    return explain_failure(&joined->cli, r);
}

/* With -i A,B, each leg is watched only on its own link, wherever else it may be joined. */
static int list_memberships(struct joined_groups *joined) {
    struct cli *cli = &joined->cli;
    const struct list *list = &cli->list;
    if (!cli->leg_links[0][0])
        return cli_stream(cli, cli->interface, "List", joined->named, "memberships", add_membership,
                          joined);
    int r = 0;
    for (size_t i = 0; r == 0 && i < (list->part_count > 0 ? list->part_count : PAIR_LEGS); i++) {
        const struct list_part *part = list->part_count > 0 ? &list->parts[i] : NULL;
        r = cli_stream(cli, part ? part->interface : cli->leg_links[i], "List",
                       part ? &part->groups : NULL, "memberships", add_membership, joined);
    }
    return r;
}

static int find_unjoined(struct joined_groups *joined) {
    AUTO_SET struct group_set named = {0};
    AUTO_SET struct group_set groups = {0};
    const struct group_listing *listing = &joined->listing;
    int r = group_set_flatten(&named, joined->named);
    for (size_t i = 0; r == 0 && named.count > 0 && i < listing->count; i++)
        r = group_set_add(&groups, listing->groups[i].group, listing->groups[i].group);
    group_set_normalise(&groups);
    group_set_clear(&joined->unjoined);
    if (r < 0 || group_set_subtract(&joined->unjoined, &named, &groups) < 0)
        return FAIL_MEMORY(&joined->cli.error);
    return 0;
}

static int renew_names(struct joined_groups *joined) {
    AUTO_JSON json_t *files = NULL;
    const bool is_first = !joined->names.asked;
    const int r = channel_names_ask(&joined->cli, &files);
    if (r < 0 || !(is_first || (files && !json_equal(files, joined->names.files))))
        return r;
    channel_names_clear(&joined->names);
    return channel_names_load(&joined->names, &joined->cli, files, is_first);
}

static int list_groups(struct joined_groups *joined) {
    struct cli *cli = &joined->cli;
    group_listing_clear(&joined->listing);
    int r = cli_require_own_namespace(cli);
    if (r == 0)
        r = renew_names(joined);
    if (r == 0)
        r = list_memberships(joined);
    if (r == 0)
        r = add_pairs(joined);
    return r < 0 ? r : find_unjoined(joined);
}

/* An older daemon refuses to give a revision, and is listed each time. */
int joined_groups_ask(struct joined_groups *joined) {
    AUTO_JSON json_t *revision = NULL;
    int r = cli_call(&joined->cli, NULL, "Revision", json_object(), NULL, &revision);
    const bool has_changed = r == -EREMOTE || (r == 0 && !json_equal(revision, joined->revision));
    if (has_changed) {
        joined_groups_forget_revision(joined);
        if ((r = list_groups(joined)) == 0)
            joined->revision = json_incref(revision);
    }
    client_close(&joined->cli.client);
    return r < 0 ? r : has_changed;
}

void joined_groups_forget_revision(struct joined_groups *joined) {
    json_decref(joined->revision);
    joined->revision = NULL;
}

int joined_groups_take_named(struct joined_groups *joined) {
    AUTO_SET struct group_set groups = {0};
    int r = channel_names_load(&joined->names, &joined->cli, NULL, false);
    if (r == 0)
        r = group_set_flatten(&groups, joined->named);
    const size_t ranges = group_set_size(&groups) <= WATCH_GROUPS_MAX ? groups.count : 0;
    for (size_t i = 0; i < ranges; i++)
        for (uint32_t group = groups.ranges[i].first; r == 0 && group <= groups.ranges[i].last;
             group++)
            r = add_group(joined, (struct membership_key){"", group}, NULL);
    return r < 0 ? explain_failure(&joined->cli, r) : add_pairs(joined);
}

void joined_groups_clear(struct joined_groups *joined) {
    channel_names_clear(&joined->names);
    group_listing_clear(&joined->listing);
    joined_groups_forget_revision(joined);
    group_set_clear(&joined->unjoined);
}
