#include "igmphd/checks/facts.h"

#include "lib/igmp/v3_answer.h"
#include "lib/linux/ipv4.h"
#include "lib/linux/sysctl.h"

#define MACS_COMPARED 65536
#define DISTANT_SOURCE 0xcb007101U /* 203.0.113.1; only its route is looked up */

void facts_note_frame(struct sightings *seen, const struct host *host, enum verdict verdict,
                      const struct message *message) {
    if (verdict == VERDICT_BAD_CHECKSUM || verdict == VERDICT_BAD_IP_CHECKSUM)
        seen->bad_checksum_ms = host->now_ms;
    if (message->type != IGMP_QUERY)
        return;
    const uint32_t group = rules_queried_group(message);
    if (group == 0 ? host->members == 0 : !host_is_member(host, group))
        return;
    const bool tolerable = rules_judge_query(rules_of(PROTOCOL_V1_TOLERANT), message,
                                             (struct own_addresses){0}) == VERDICT_QUERY;
    if (verdict == VERDICT_QUERY_DESTINATION && tolerable)
        seen->ignored_query = (struct sighting){host->now_ms, *message};
    else if (verdict == VERDICT_QUERY && message->max_response_ms < REPORT_DELAY_MAX_MS)
        seen->hurried_query = (struct sighting){host->now_ms, *message};
}

/* The bridge then turns its snooping off, which looks the same as if the administrator had. */
void facts_note_size(struct sightings *seen, const struct iface *iface) {
    seen->overflowed_snooping = iface->host.members > iface->bridge.groups_max &&
                                (iface->bridge.snoops || seen->overflowed_snooping);
}

struct facts facts_at_hand(const struct iface *iface, const struct sightings *seen) {
    const struct managed_link *managed = iface->managed;
    const bool retrying =
        iface->send_failure != 0 &&
        host_deadline_ms(&iface->host) <= MAX(iface->host.now_ms, iface->send_again_ms);
    return (struct facts){
        .name = iface->name,
        .now_ms = iface->host.now_ms,
        .settings = iface->settings,
        .rules = iface->host.rules,
        .members = iface->host.members,
        .pairs = iface->host.held_pairs,
        .v3_frames = v3_answer_frames(&iface->host),
        .delivered = iface_delivered(iface),
        .refusal = iface->refusal,
        .members_max = iface->engine->config.max_memberships,
        .delivered_max = iface->engine->delivered_max,
        .link = iface->state,
        .up_since_ms = iface->up_since_ms,
        .link_address = iface->link_address,
        .source = iface->source,
        .bridge_name = iface->bridge_name,
        .bridge = iface->bridge,
        .divert_failure = managed ? managed->divert_failure : 0,
        .send_failure = retrying ? iface->send_failure : 0,
        .failing_since_ms = iface->failing_since_ms,
        .queriers = iface->host.queriers,
        .fallback = host_fallback(&iface->host),
        .former_querier = host_former_querier(&iface->host),
        .seen = *seen,
        .bad_checksums =
            iface->received[VERDICT_BAD_CHECKSUM] + iface->received[VERDICT_BAD_IP_CHECKSUM],
        .socket_drops = iface->counters[COUNTER_SOCKET_DROPS],
        .socket_drop_ms = iface->socket_drop_ms,
        .filter_open = managed && managed->filter.open,
        .filter_overflowed = managed && managed->filter.overflowed,
        .filter_losses = managed ? managed->filter.lost : 0,
        .filter_loss_ms = managed ? managed->filter.lost_ms : 0,
        .undelivered = managed ? managed->delivery.missing : 0,
        .delivery_failure = managed ? managed->delivery_failure : 0,
    };
}

void facts_note_join(struct facts *facts, const struct group_set *groups) {
    AUTO_SET struct group_set sourceless = {0};
    for (size_t i = 0; i < groups->count; i++) {
        const struct group_range range = groups->ranges[i];
        if (range.source == SOURCE_ANY && range.first <= GROUP_SSM_LAST &&
            range.last >= GROUP_SSM_FIRST)
            group_set_add(&sourceless, MAX(range.first, GROUP_SSM_FIRST),
                          MIN(range.last, GROUP_SSM_LAST));
    }
    if (sourceless.count > 0)
        facts->source_specific = group_text_summary(&sourceless);
}

struct facts facts_gather(struct iface *iface, const struct sightings *seen) {
    struct facts facts = facts_at_hand(iface, seen);
    const struct managed_link *managed = iface->managed;
    facts.is_alternative_name = iface_target(iface->engine, iface->name).scope == SCOPE_ALTERNATIVE;
    facts.link_words = iface_describe_link(iface);

    AUTO_SET struct group_set groups = {0};
    const uint32_t source = host_speaks_v3(&iface->host) ? SOURCE_ANY : SOURCE_EVERY;
    holds_collect(&iface->host, GROUP_SET_FROM(source, GROUP_SSM_FIRST, GROUP_SSM_LAST),
                  HOLDERS_ALL, &groups);
    if (groups.count > 0)
        facts.source_specific = group_text_summary(&groups);

    AUTO_SET struct group_set macs = {0};
    if (managed && managed->link.kind == LINK_ETHERNET &&
        holds_collect_macs(&iface->host, MACS_COMPARED, &macs) == 0)
        facts.macs = group_set_size(&macs);

    const struct querier *querier = querier_current(&facts.queriers);
    struct link_addresses addresses = {iface->source, querier ? querier->address : 0};
    if (managed && addresses.neighbour != 0 &&
        ipv4_addresses(&iface->engine->links, managed->link.index, &addresses) == 0 &&
        addresses.near != iface->source)
        facts.better_source = addresses.near;

    if (managed && facts.delivered > 0) {
        const int route = ipv4_route(&iface->engine->links, DISTANT_SOURCE, managed->link.vrf);
        facts.rp_filter = sysctl_rp_filter(iface->name);
        facts.has_default_route = route != 0;
        facts.default_route_is_here = route == managed->link.index;
    }
    return facts;
}
