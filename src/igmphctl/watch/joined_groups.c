#include "igmphctl/watch/joined_groups.h"

/* With a few sources, each is a channel of its own, so that one which is silent shows. */
static int add_group(struct traffic *traffic, struct lineup *lineup, struct lineup_key key,
                     const json_t *sources) {
    const size_t first = traffic->joined_count;
    int r = traffic_add(traffic, key.interface, key.group);
    for (size_t i = 0; r == 0 && i < json_array_size(sources); i++) {
        const uint32_t source = ctl_address_of(json_array_get(sources, i));
        if (source != 0)
            r = traffic_add_source(traffic, source);
    }
    key.source_count = traffic->joined_count - first;
    key.source_count = key.source_count <= TRAFFIC_SOURCES ? key.source_count : 0;
    key.sources = key.source_count > 0 ? traffic->joined + first : NULL;
    if (r == 0)
        r = lineup_find(lineup, key);
    return r < 0 ? r : traffic_add_channels(traffic, &lineup->found);
}

static int explain_failure(struct ctl *ctl, int r) {
    if (r == -E2BIG)
        return FAIL(&ctl->error, r,
                    "%s shows at most %u groups, with %u channels; name an interface or groups",
                    ctl->verb, TRAFFIC_GROUPS_MAX, TRAFFIC_CHANNELS_MAX);
    return r < 0 ? FAIL_MEMORY(&ctl->error) : 0;
}

static int add_membership(struct ctl *ctl, json_t *membership, void *context) {
    struct listing *listing = context;
    const struct lineup_key key = {message_string(membership, "interface"),
                                   ctl_address_of(json_object_get(membership, "group"))};
    if (!key.interface || key.group == 0 ||
        (key.group == GROUP_ALL_HOSTS && listing->named->count == 0))
        return 0;
    return explain_failure(ctl, add_group(&listing->traffic, &listing->lineup, key,
                                          json_object_get(membership, "sources")));
}

static int find_unjoined(struct listing *listing) {
    AUTO_SET struct group_set named = {0};
    AUTO_SET struct group_set joined = {0};
    const struct traffic *traffic = &listing->traffic;
    int r = group_set_flatten(&named, listing->named);
    for (size_t i = 0; r == 0 && named.count > 0 && i < traffic->count; i++)
        r = group_set_add(&joined, traffic->groups[i].group, traffic->groups[i].group);
    group_set_normalise(&joined);
    group_set_clear(&listing->unjoined);
    if (r < 0 || group_set_subtract(&listing->unjoined, &named, &joined) < 0)
        return FAIL_MEMORY(&listing->ctl.error);
    return 0;
}

static void start_over(struct listing *listing) {
    traffic_clear(&listing->traffic);
    listing->traffic.settings.named = listing->named->count > 0 ? listing->named : NULL;
}

static int renew_lineup(struct listing *listing) {
    AUTO_JSON json_t *files = NULL;
    const bool is_first = !listing->lineup.asked;
    const int r = lineup_ask(&listing->ctl, &files);
    if (r < 0 || !(is_first || (files && !json_equal(files, listing->lineup.files))))
        return r;
    lineup_clear(&listing->lineup);
    return lineup_load(&listing->lineup, &listing->ctl, files, is_first);
}

int listing_ask(struct listing *listing) {
    struct ctl *ctl = &listing->ctl;
    start_over(listing);
    int r = ctl_require_own_namespace(ctl);
    if (r == 0)
        r = renew_lineup(listing);
    if (r == 0)
        r = ctl_stream(ctl, ctl->interface, "List", listing->named, "memberships", add_membership,
                       listing);
    client_close(&ctl->client);
    return r < 0 ? r : find_unjoined(listing);
}

int listing_take_named(struct listing *listing) {
    AUTO_SET struct group_set groups = {0};
    start_over(listing);
    int r = lineup_load(&listing->lineup, &listing->ctl, NULL, false);
    if (r == 0)
        r = group_set_flatten(&groups, listing->named);
    const size_t ranges = group_set_size(&groups) <= TRAFFIC_GROUPS_MAX ? groups.count : 0;
    for (size_t i = 0; i < ranges; i++)
        for (uint32_t group = groups.ranges[i].first; r == 0 && group <= groups.ranges[i].last;
             group++)
            r = add_group(&listing->traffic, &listing->lineup, (struct lineup_key){"", group},
                          NULL);
    return explain_failure(&listing->ctl, r);
}

void listing_clear(struct listing *listing) {
    lineup_clear(&listing->lineup);
    traffic_clear(&listing->traffic);
    group_set_clear(&listing->unjoined);
}
