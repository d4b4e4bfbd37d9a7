#include "igmphctl/switchtest/emulate/group_members.h"

struct group_members *members_find(const struct emulator *emulator, uint32_t vlan,
                                   uint32_t address) {
    const uint32_t group = group_index_find(emulator->settings.groups, address);
    return group == NO_GROUP ? NULL : members_at(emulator, vlan, group);
}

void members_move(struct emulator *emulator, uint32_t number, uint32_t group) {
    struct emulated_host *hosts = emulator->hosts;
    struct emulated_host *host = &hosts[number];
    const uint32_t vlan = addressing_vlan_of(&emulator->settings.addressing, number);
    if (host->group != NO_GROUP) {
        *(host->previous == NO_HOST ? &members_at(emulator, vlan, host->group)->first
                                    : &hosts[host->previous].next) = host->next;
        if (host->next != NO_HOST)
            hosts[host->next].previous = host->previous;
    }
    host->group = group;
    if (group == NO_GROUP)
        return;
    struct group_members *members = members_at(emulator, vlan, group);
    host->previous = NO_HOST;
    host->next = members->first;
    if (host->next != NO_HOST)
        hosts[host->next].previous = number;
    members->first = number;
}

void members_reschedule(struct emulator *emulator, uint32_t number) {
    const struct emulated_host *host = &emulator->hosts[number];
    const bool is_done = emulator->is_stopping && !host_owes_leaves(&host->igmp);
    const uint64_t work_ms = is_done ? NEVER_MS : host_deadline_ms(&host->igmp);
    deadlines_set(&emulator->deadlines, number,
                  MIN(MAX(work_ms, emulator->now_ms), host->change_ms));
}

static void hear(struct emulator *emulator, uint32_t number, const struct message *message) {
    struct host *host = &emulator->hosts[number].igmp;
    if (!host->online)
        return;
    host_advance(host, emulator->now_ms);
    if (message->type == IGMP_QUERY)
        host_on_query(host, message);
    else
        emulator->reports_suppressed += host_on_report(host, message);
    members_reschedule(emulator, number);
}

static bool is_list(const struct emulator *emulator, const struct group_members *members) {
    return members && emulator->settings.zap_ms > 0;
}

uint32_t members_first(const struct emulator *emulator, uint32_t vlan,
                       const struct group_members *members) {
    return is_list(emulator, members) ? members->first
                                      : addressing_first_host(&emulator->settings.addressing, vlan);
}

static void tell_all(struct emulator *emulator, uint32_t vlan, const struct group_members *members,
                     uint32_t sender, const struct message *message) {
    const uint32_t end = addressing_first_host(&emulator->settings.addressing, vlan + 1);
    for (uint32_t host = members_first(emulator, vlan, members); host < end;
         host = is_list(emulator, members) ? emulator->hosts[host].next : host + 1)
        if (host != sender)
            hear(emulator, host, message);
}

void members_hear_query(struct emulator *emulator, uint32_t vlan, uint32_t only,
                        const struct message *query) {
    const uint32_t asked =
        rules_of(emulator->settings.protocol)->group_queries ? rules_queried_group(query) : 0;
    /* A frame that is sent to a group passes the card's filter only at its members. */
    const bool is_to_group =
        address_is_multicast(query->destination) && query->destination != GROUP_ALL_HOSTS;
    const uint32_t group = asked != 0 ? asked : is_to_group ? query->destination : 0;
    struct group_members *members = members_find(emulator, vlan, group);
    if (group != 0 && !members)
        return;
    emulator->queries_received++;
    if (asked != 0)
        members->is_asked = true;
    else
        emulator->queries[vlan]++;
    if (only != NO_HOST)
        hear(emulator, only, query);
    else
        tell_all(emulator, vlan, members, NO_HOST, query);
}

void members_hear_report(struct emulator *emulator, uint32_t vlan, uint32_t sender,
                         const struct message *report) {
    struct group_members *members = members_find(emulator, vlan, report->group);
    if (!members || !emulator->settings.suppress)
        return;
    if (members->is_asked || members->queries != emulator->queries[vlan])
        tell_all(emulator, vlan, members, sender, report);
    else if (members->last_reporter != NO_HOST && members->last_reporter != sender)
        hear(emulator, members->last_reporter, report);
    members->is_asked = false;
    members->queries = emulator->queries[vlan];
    members->last_reporter = sender;
}
