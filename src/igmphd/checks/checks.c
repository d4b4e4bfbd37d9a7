#include "igmphd/checks/checks.h"

#include "lib/base/escape.h"

#include <inttypes.h>

#define RECENT_MS 900000
#define FAILING_MS 500 /* a queue that is merely full takes a frame sooner than this */
#define CHOOSE_V3 "Set Protocol=v3, unless you need an older host"

#define SAY(field, ...)                                                                            \
    ((void)(finding && snprintf(finding->field, sizeof(finding->field), __VA_ARGS__)))

static uint64_t age_s(const struct facts *facts, uint64_t at_ms) {
    return (facts->now_ms - MIN(at_ms, facts->now_ms)) / 1000;
}

static bool is_recent(const struct facts *facts, uint64_t at_ms) {
    return at_ms != 0 && facts->now_ms < at_ms + RECENT_MS;
}

static uint64_t usual_interval_ms(const struct facts *facts) {
    return facts->settings.of[SETTING_QUERY_INTERVAL] * 1000ULL;
}

uint64_t checks_querier_overdue_ms(const struct facts *facts) {
    const struct querier *querier = querier_current(&facts->queriers);
    return querier ? querier_silent_at_ms(querier, usual_interval_ms(facts))
                   : facts->up_since_ms + 2 * usual_interval_ms(facts);
}

static bool querier_is_overdue(const struct facts *facts) {
    return facts->now_ms >= checks_querier_overdue_ms(facts);
}

static bool is_refreshed(const struct facts *facts) {
    return facts->settings.of[SETTING_REFRESH_INTERVAL] > 0;
}

static bool bad_config(const struct facts *facts, struct finding *finding) {
    if (!facts->config_error)
        return false;
    SAY(summary, "the configuration has a mistake, so the last accepted one is running");
    SAY(evidence, "%s", facts->config_error);
    SAY(remedy, "Correct it and run: igmphctl reload. After a reboot the daemon would not start");
    return true;
}

static bool handover_failing(const struct facts *facts, struct finding *finding) {
    if (facts->parking_failure == 0)
        return false;
    SAY(summary, "a restart would interrupt streams");
    SAY(evidence, "Sockets cannot be put by for the next daemon, and %zu are waiting: %s",
        facts->unparked, strerror(facts->parking_failure));
    SAY(remedy, "Raise LimitNOFILE=, which also limits the descriptors that all processes of the "
                "daemon's user have in flight, or deliver fewer groups");
    return true;
}

static bool nothing_joined(const struct facts *facts, struct finding *finding) {
    if (facts->members > 0)
        return false;
    SAY(summary, "nothing is joined");
    SAY(evidence, "No join and no Join= line asks for a group");
    SAY(remedy, "Join one with `igmphctl join`. To follow a stream that a program has joined by "
                "itself, use `igmphctl doctor GROUP:PORT`");
    return true;
}

static bool over_limit(const struct facts *facts, struct finding *finding) {
    const struct config_refusal *refusal = &facts->refusal;
    if (refusal->joins == 0 && !refusal->delivery)
        return false;
    SAY(summary, "the limits have no room for all of its configuration");
    if (refusal->joins == 0)
        SAY(evidence,
            "Deliver=yes or JoinDeliver= is not in force: with its %zu groups, that would pass the "
            "limit of %zu delivered groups",
            facts->members, facts->delivered_max);
    else
        SAY(evidence,
            "%" PRIu64 " groups of Join= are not joined%s. The limits are MaxMemberships=%zu, "
            "%zu delivered groups, and %u sources for a group",
            refusal->joins, refusal->delivery ? ", and its delivery is not in force" : "",
            facts->members_max, facts->delivered_max, GROUP_SOURCES_MAX);
    SAY(remedy, "Leave other groups%s. The rest is applied as soon as there is room",
        refusal->joins ? ", or raise MaxMemberships= and reload" : "");
    return true;
}

static bool link_missing(const struct facts *facts, struct finding *finding) {
    if (facts->link != LINK_STATE_MISSING)
        return false;
    SAY(summary, "the link is missing");
    SAY(evidence, "No link is named %s; memberships waiting: %zu", facts->name, facts->members);
    if (facts->is_alternative_name)
        SAY(evidence, "Memberships wait because %s", facts->link_words.text);
    SAY(remedy, "Create or rename the link (`ip link` lists them), or correct the name");
    return true;
}

static bool link_down(const struct facts *facts, struct finding *finding) {
    if (facts->link != LINK_STATE_DOWN && facts->link != LINK_STATE_NO_CARRIER &&
        facts->link != LINK_STATE_DORMANT)
        return false;
    SAY(summary, "%s",
        facts->link == LINK_STATE_DOWN      ? "the link is down"
        : facts->link == LINK_STATE_DORMANT ? "the link is dormant"
                                            : "the link has no carrier");
    SAY(evidence, "Nothing can be sent; memberships waiting: %zu", facts->members);
    if (facts->link == LINK_STATE_DOWN)
        SAY(remedy, "Run: ip link set dev %.64s up", escape_shell(facts->name).text);
    else if (facts->link == LINK_STATE_DORMANT)
        SAY(remedy,
            "It waits for a Wi-Fi association or 802.1X authentication. Check wpa_supplicant");
    else
        SAY(remedy, "Check the cable and the switch port (`ip link show dev %.64s`)",
            escape_shell(facts->name).text);
    return true;
}

static bool link_unusable(const struct facts *facts, struct finding *finding) {
    if (facts->link != LINK_STATE_PORT && facts->link != LINK_STATE_FAILED &&
        facts->link != LINK_STATE_UNFIT)
        return false;
    SAY(summary, "the link cannot be used");
    SAY(evidence, "Memberships wait because %s", facts->link_words.text);
    SAY(remedy, "%s",
        facts->link == LINK_STATE_PORT    ? "Join on the bridge or bond instead"
        : facts->link == LINK_STATE_UNFIT ? "Join on another link"
                                          : "Raise the daemon's limits (LimitNOFILE=, memory)");
    return true;
}

static bool sends_failing(const struct facts *facts, struct finding *finding) {
    if (facts->send_failure == 0 || facts->now_ms < facts->failing_since_ms + FAILING_MS)
        return false;
    SAY(summary, "reports do not leave");
    SAY(evidence, "The kernel has refused every one for %" PRIu64 " s: %s",
        MAX(age_s(facts, facts->failing_since_ms), 1), strerror(facts->send_failure));
    SAY(remedy,
        "Look for an egress rule that drops IGMP (`nft list ruleset`, `tc filter show dev %.64s "
        "egress`), or for a queue that is stuck (`tc -s qdisc`)",
        escape_shell(facts->name).text);
    return true;
}

#define QUERIER_REMEDY                                                                             \
    "A snooping switch forgets members that nobody queries. Enable a querier on the router or "    \
    "switch, or set RefreshInterval=60, which keeps the groups of igmphd and of this host's "      \
    "programs"

static bool no_querier(const struct facts *facts, struct finding *finding) {
    if (querier_current(&facts->queriers) || !querier_is_overdue(facts) || is_refreshed(facts))
        return false;
    SAY(summary, "no querier is heard");
    SAY(evidence, "No general query in %" PRIu64 " s, two intervals of QueryInterval=%u",
        age_s(facts, facts->up_since_ms), facts->settings.of[SETTING_QUERY_INTERVAL]);
    SAY(remedy, QUERIER_REMEDY
        ". A Linux bridge on this network can be the querier too: `ip link add querier up type "
        "bridge mcast_querier 1 mcast_query_use_ifaddr 1`, with one port and an address of the "
        "subnet. Do not make one on a network that is not yours, or where a router should query. "
        "See troubleshooting.md in igmphd's docs");
    return true;
}

static bool querier_silent(const struct facts *facts, struct finding *finding) {
    const struct querier *querier = querier_current(&facts->queriers);
    if (!querier || !querier_is_overdue(facts) || is_refreshed(facts))
        return false;
    SAY(summary, "the querier has gone silent");
    SAY(evidence, "%s was last heard %" PRIu64 " s ago, and has missed two queries",
        address_format(querier->address).text, age_s(facts, querier->heard_ms));
    SAY(remedy, QUERIER_REMEDY);
    return true;
}

/* By the time that a querier is silent, a switch has forgotten its members. This comes before. */
static bool querier_late(const struct facts *facts, struct finding *finding) {
    const struct querier *querier = querier_current(&facts->queriers);
    if (!querier || querier_is_overdue(facts) || is_refreshed(facts) ||
        facts->now_ms < querier_late_at_ms(querier, usual_interval_ms(facts)))
        return false;
    SAY(summary, "the querier has missed a query");
    SAY(evidence,
        "%s was last heard %" PRIu64 " s ago. Streams can stop in %" PRIu64
        " s, unless it asks again",
        address_format(querier->address).text, age_s(facts, querier->heard_ms),
        (checks_querier_overdue_ms(facts) - facts->now_ms) / 1000);
    SAY(remedy, QUERIER_REMEDY);
    return true;
}

static bool listening(const struct facts *facts, struct finding *finding) {
    if (querier_current(&facts->queriers) || querier_is_overdue(facts))
        return false;
    SAY(summary, "still listening for a querier");
    SAY(evidence, "None in %" PRIu64 " s, but queries may be %u s apart",
        age_s(facts, facts->up_since_ms), facts->settings.of[SETTING_QUERY_INTERVAL]);
    SAY(remedy, "Ask again in %" PRIu64 " s",
        (checks_querier_overdue_ms(facts) - facts->now_ms) / 1000 + 1);
    return true;
}

static bool refreshing(const struct facts *facts, struct finding *finding) {
    if (!querier_is_overdue(facts) || !is_refreshed(facts))
        return false;
    SAY(summary, "no querier is heard, so groups are reported unasked");
    SAY(evidence, "RefreshInterval=%u", facts->settings.of[SETTING_REFRESH_INTERVAL]);
    SAY(remedy, "None, if the switch keeps members for longer than that");
    return true;
}

static bool competing_queriers(const struct facts *facts, struct finding *finding) {
    const struct queriers *queriers = &facts->queriers;
    const struct querier *competitor =
        querier_find_competitor(queriers, usual_interval_ms(facts), facts->now_ms);
    if (!competitor)
        return false;
    const struct querier *current = querier_current(queriers);
    SAY(summary, "queriers are competing");
    SAY(evidence, "%s (v%u) and %s (v%u) both keep querying, where one should have yielded",
        address_format(current->address).text, current->version,
        address_format(competitor->address).text, competitor->version);
    SAY(remedy, "Give both the same IGMP version and an address on this subnet, or turn one off");
    return true;
}

static bool describe_query(const struct facts *facts, const struct sighting *sighting,
                           struct finding *finding) {
    const struct message *query = &sighting->message;
    const uint32_t group = rules_queried_group(query);
    SAY(evidence, "%" PRIu64 " s ago %s asked at %s about %s, and allowed %.1f s",
        age_s(facts, sighting->at_ms), address_format(query->source).text,
        address_format(query->destination).text, group ? address_format(group).text : "all groups",
        query->max_response_ms / 1000.0);
    SAY(remedy,
        "The switch may cut the stream meanwhile. " CHOOSE_V3 "; then set Protocol=v1-tolerant");
    return true;
}

static bool queries_ignored(const struct facts *facts, struct finding *finding) {
    if (facts->rules->destinations != QUERY_TO_ALL_HOSTS ||
        !is_recent(facts, facts->seen.ignored_query.at_ms))
        return false;
    SAY(summary, "Protocol=v1 ignores queries for our groups");
    return describe_query(facts, &facts->seen.ignored_query, finding);
}

static bool answers_late(const struct facts *facts, struct finding *finding) {
    const struct rules *rules = facts->rules;
    if (rules->window_min_ms < REPORT_DELAY_MAX_MS ||
        !is_recent(facts, facts->seen.hurried_query.at_ms))
        return false;
    SAY(summary, "Protocol=%s takes up to 10 s, too late for queries on this link", rules->name);
    return describe_query(facts, &facts->seen.hurried_query, finding);
}

static bool no_address(const struct facts *facts, struct finding *finding) {
    if (facts->link_address != 0 || facts->settings.of[SETTING_ADDRESS] != SETTING_NO_ADDRESS)
        return false;
    SAY(summary, "there is no source address");
    SAY(evidence, "Reports go from 0.0.0.0, which some switches and routers drop");
    SAY(remedy, "Set Address= to a free address of the subnet, or Address=0.0.0.0 if all is well");
    return true;
}

static bool source_subnet(const struct facts *facts, struct finding *finding) {
    const struct querier *querier = querier_current(&facts->queriers);
    if (!querier || facts->better_source == 0)
        return false;
    SAY(summary, "reports come from outside the querier's subnet, and routers ignore such reports");
    SAY(evidence, "They go from %s, but the querier %s is in the subnet of %s",
        address_format(facts->source).text, address_format(querier->address).text,
        address_format(facts->better_source).text);
    SAY(remedy, "Set Address=%s", address_format(facts->better_source).text);
    return true;
}

static bool snooping_overflow(const struct facts *facts, struct finding *finding) {
    if (!facts->seen.overflowed_snooping)
        return false;
    size_t room = facts->bridge.groups_max > 0 ? facts->bridge.groups_max * 2ULL : 1;
    while (room < facts->members + facts->members / 8)
        room *= 2;
    SAY(summary,
        "too many groups for the bridge %s, which turns its snooping off and floods all multicast",
        facts->bridge_name);
    SAY(evidence, "%zu groups, and its mcast_hash_max is %u", facts->members,
        facts->bridge.groups_max);
    SAY(remedy, "Run: ip link set dev %.64s type bridge mcast_hash_max %zu mcast_snooping 1",
        escape_shell(facts->bridge_name).text, room);
    return true;
}

static bool no_nftables(const struct facts *facts, struct finding *finding) {
    if (facts->divert_failure == 0)
        return false;
    SAY(summary, "nftables cannot be used, so the kernel reports delivered groups too");
    SAY(evidence, "Setting up the table failed: %s", strerror(facts->divert_failure));
    SAY(remedy,
        "It needs Linux 5.12 and the modules " DIVERT_MODULES ". Load them, and restart igmphd");
    return true;
}

static bool speaks_v3(const struct facts *facts) {
    return rules_version(facts->rules) == 3;
}

static const char *way_to_v3(const struct facts *facts) {
    return facts->settings.of[SETTING_PROTOCOL] == PROTOCOL_V3
               ? "Make every querier on this link use IGMPv3, or set Fallback=no if your router "
                 "speaks it"
               : CHOOSE_V3;
}

static bool source_specific(const struct facts *facts, struct finding *finding) {
    if (!facts->source_specific.text[0])
        return false;
    SAY(summary, "groups in 232.0.0.0/8 need IGMPv3 and a source");
    SAY(evidence, "Routers ignore reports without a source there: %s", facts->source_specific.text);
    SAY(remedy, "%s%sJoin them only with a source, as SOURCE@GROUP",
        speaks_v3(facts) ? "" : way_to_v3(facts), speaks_v3(facts) ? "" : ". ");
    return true;
}

static bool sources_ignored(const struct facts *facts, struct finding *finding) {
    if (facts->pairs == 0 || speaks_v3(facts))
        return false;
    SAY(summary, "groups are reported without their sources, as IGMPv%d is in use",
        rules_version(facts->rules));
    SAY(evidence, "The sources of %zu memberships are kept, and take effect when IGMPv3 does",
        facts->pairs);
    if (facts->fallback.version != 0)
        SAY(evidence,
            "The querier %s speaks IGMPv%d. The sources of %zu memberships are kept, and take "
            "effect when IGMPv3 does",
            address_format(facts->fallback.address).text, facts->fallback.version, facts->pairs);
    SAY(remedy, "%s", way_to_v3(facts));
    return true;
}

static bool older_querier(const struct facts *facts, struct finding *finding) {
    const struct querier *querier = querier_current(&facts->queriers);
    if (facts->settings.of[SETTING_FALLBACK] || !querier ||
        querier->version >= rules_version(facts->rules))
        return false;
    SAY(summary, "the querier may not understand our reports");
    SAY(evidence, "%s queries in IGMPv%u, and with Fallback=no it is answered in IGMPv%d",
        address_format(querier->address).text, querier->version, rules_version(facts->rules));
    SAY(remedy, "None, if that querier is a stray one. If the streams come through it, set "
                "Fallback=yes");
    return true;
}

static bool older_router(const struct facts *facts, struct finding *finding) {
    const struct older_querier *former = &facts->former_querier;
    if (rules_version(facts->rules) <= former->version || !is_recent(facts, former->until_ms))
        return false;
    SAY(summary, "an older router has yielded to a newer querier, and may now ignore our reports");
    SAY(evidence, "%s queried in IGMPv%d until %s took over, and reports are now in IGMPv%d",
        address_format(former->address).text, former->version,
        address_format(querier_current(&facts->queriers)->address).text,
        rules_version(facts->rules));
    SAY(remedy,
        "If the streams come through %s, they will stop within minutes. Set Protocol=v%d, or "
        "make the new querier speak that version",
        address_format(former->address).text, former->version);
    return true;
}

static bool bad_checksums(const struct facts *facts, struct finding *finding) {
    if (!is_recent(facts, facts->seen.bad_checksum_ms))
        return false;
    SAY(summary, "IGMP arrives with bad checksums");
    SAY(evidence, "Frames dropped: %" PRIu64 ", the last %" PRIu64 " s ago", facts->bad_checksums,
        age_s(facts, facts->seen.bad_checksum_ms));
    SAY(remedy, "Find the sender with: tcpdump -evni %.64s igmp", escape_shell(facts->name).text);
    return true;
}

static bool socket_drops(const struct facts *facts, struct finding *finding) {
    if (!is_recent(facts, facts->socket_drop_ms))
        return false;
    SAY(summary, "IGMP arrived faster than it was read, so queries may have been lost");
    SAY(evidence, "Frames dropped by the kernel: %" PRIu64 ", the last %" PRIu64 " s ago",
        facts->socket_drops, age_s(facts, facts->socket_drop_ms));
    SAY(remedy, "Look for a flood or a loop (tcpdump -eni %.64s igmp), or a starved CPU",
        escape_shell(facts->name).text);
    return true;
}

static bool rate_too_low(const struct facts *facts, struct finding *finding) {
    const struct querier *querier = querier_current(&facts->queriers);
    const uint64_t rate = facts->settings.of[SETTING_REPORT_RATE];
    const uint64_t window_ms =
        rules_window_ms(facts->rules, querier ? querier->max_response_ms : REPORT_DELAY_MAX_MS);
    const uint64_t frames = speaks_v3(facts) ? facts->v3_frames : facts->members;
    if (rate == 0 || frames * 1000 <= rate * window_ms)
        return false;
    SAY(summary, "the report rate is too low for the groups");
    SAY(evidence,
        "%zu groups take %.1f s at ReportRate=%" PRIu64 ", but a query's window is %.1f s",
        facts->members, (double)frames / (double)rate, rate, (double)window_ms / 1000);
    SAY(remedy, "Set ReportRate=%" PRIu64 " or more, or join fewer groups",
        (uint64_t)((frames * 1100 + window_ms - 1) / window_ms));
    return true;
}

static bool delivery_failing(const struct facts *facts, struct finding *finding) {
    if (facts->delivery_failure == 0)
        return false;
    SAY(summary, "some groups are not delivered");
    SAY(evidence, "The kernel refused %zu joins: %s", facts->undelivered,
        strerror(facts->delivery_failure));
    SAY(remedy, "Raise LimitNOFILE= or net.ipv4.igmp_max_memberships, or deliver fewer groups");
    return true;
}

/* Strict mode wants the route back on this link; loose mode too, if the link has no address. */
static bool rp_filter(const struct facts *facts, struct finding *finding) {
    const int mode = facts->rp_filter;
    if (facts->delivered == 0 || mode == 0 || facts->default_route_is_here ||
        (mode == 2 && facts->has_default_route && facts->link_address != 0))
        return false;
    SAY(summary, "rp_filter may be in the way of delivery");
    SAY(evidence,
        "rp_filter is %d and the default route is not on %s, so the kernel drops "
        "datagrams from sources that are not routed to it",
        mode, facts->name);
    SAY(remedy, "None, if the streams arrive. If one does not, `igmphctl doctor GROUP` tests its "
                "real source");
    return true;
}

static bool filter_open(const struct facts *facts, struct finding *finding) {
    if (!facts->filter_open)
        return false;
    SAY(summary, "the NIC accepts all multicast");
    SAY(evidence, "%zu groups, FilterLimit=%u%s", facts->members,
        facts->settings.of[SETTING_FILTER_LIMIT],
        facts->filter_overflowed ? "" : "; the journal says why it is not exact");
    SAY(remedy, "None needed. Raise FilterLimit= if unwanted groups cost CPU");
    return true;
}

static bool filter_restored(const struct facts *facts, struct finding *finding) {
    if (!is_recent(facts, facts->filter_loss_ms))
        return false;
    SAY(summary, "filter entries were removed by something else, and have been restored");
    SAY(evidence, "Entries lost: %" PRIu64 ", the last noticed %" PRIu64 " s ago",
        facts->filter_losses, age_s(facts, facts->filter_loss_ms));
    SAY(remedy, "Their streams stopped meanwhile. If it happens again, look for what runs `ip "
                "maddress delete`");
    return true;
}

static bool shared_mac(const struct facts *facts, struct finding *finding) {
    if (facts->macs == 0 || facts->macs == facts->members)
        return false;
    SAY(summary, "some groups share a MAC address");
    SAY(evidence, "%zu groups map to %" PRIu64 " addresses, as only their low 23 bits count",
        facts->members, facts->macs);
    SAY(remedy, "None needed. A switch that forwards by MAC sends such groups together");
    return true;
}

const struct check checks[] = {
    {"bad-config", bad_config, CHECK_FINDING, false, .about_daemon = true},
    {"handover-failing", handover_failing, CHECK_FINDING, false, .about_daemon = true},
    {"nothing-joined", nothing_joined, CHECK_NOTE, false, .about_daemon = true},
    {"over-limit", over_limit, CHECK_SERIOUS, false},
    {"link-missing", link_missing, CHECK_FINDING, false},
    {"link-down", link_down, CHECK_FINDING, false},
    {"link-unusable", link_unusable, CHECK_FINDING, false},
    {"sends-failing", sends_failing, CHECK_SERIOUS, true},
    {"no-querier", no_querier, CHECK_SERIOUS, true},
    {"querier-silent", querier_silent, CHECK_SERIOUS, true},
    {"querier-late", querier_late, CHECK_FINDING, true},
    {"competing-queriers", competing_queriers, CHECK_SERIOUS, true},
    {"queries-ignored", queries_ignored, CHECK_SERIOUS, true},
    {"answers-late", answers_late, CHECK_SERIOUS, true},
    {"no-address", no_address, CHECK_FINDING, true},
    {"source-subnet", source_subnet, CHECK_FINDING, true},
    {"snooping-overflow", snooping_overflow, CHECK_SERIOUS, false, .warns = true},
    {"no-nftables", no_nftables, CHECK_NOTE, false, .warns = true},
    {"sources-ignored", sources_ignored, CHECK_NOTE, false, .warns = true},
    {"source-specific", source_specific, CHECK_FINDING, false, .warns = true},
    {"older-querier", older_querier, CHECK_NOTE, true},
    {"older-router", older_router, CHECK_NOTE, true},
    {"bad-checksums", bad_checksums, CHECK_FINDING, false},
    {"socket-drops", socket_drops, CHECK_SERIOUS, false},
    {"rate-too-low", rate_too_low, CHECK_SERIOUS, false},
    {"delivery-failing", delivery_failing, CHECK_FINDING, false},
    {"rp-filter", rp_filter, CHECK_NOTE, true},
    {"listening", listening, CHECK_NOTE, true},
    {"refreshing", refreshing, CHECK_NOTE, true},
    {"filter-open", filter_open, CHECK_NOTE, false},
    {"filter-restored", filter_restored, CHECK_NOTE, false},
    {"shared-mac", shared_mac, CHECK_NOTE, false},
    {0},
};

bool check_applies(const struct check *check, const struct facts *facts, struct finding *finding) {
    if (finding)
        *finding = (struct finding){.id = check->id, .is_note = check->weight == CHECK_NOTE};
    /* Facts without a name are about the daemon as a whole. */
    return check->about_daemon == !facts->name &&
           (!check->needs_link || facts->link == LINK_STATE_UP) && check->run(facts, finding);
}
