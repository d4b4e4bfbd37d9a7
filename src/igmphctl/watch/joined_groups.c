#include "igmphctl/watch/joined_groups.h"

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
                    "%s shows at most %u groups, with %u channels; name an interface or groups",
                    cli->verb, WATCH_GROUPS_MAX, WATCH_CHANNELS_MAX);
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
        r = cli_stream(cli, cli->interface, "List", joined->named, "memberships", add_membership,
                       joined);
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
    return explain_failure(&joined->cli, r);
}

void joined_groups_clear(struct joined_groups *joined) {
    channel_names_clear(&joined->names);
    group_listing_clear(&joined->listing);
    joined_groups_forget_revision(joined);
    group_set_clear(&joined->unjoined);
}
