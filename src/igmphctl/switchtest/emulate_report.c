#include "igmphctl/switchtest/emulate_report.h"

#include "igmphctl/cli/group_arguments.h"
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/report_notes.h"
#include "igmphctl/switchtest/timings_report.h"

static void add_notes(json_t *notes, const struct emulation *emulation) {
    const struct emulator *emulator = &emulation->emulator;
    struct error taken;
    error_format(&taken, "Another host on the link uses %s. Choose another --address",
                 address_format(emulator->taken_address).text);
    notes_add(notes, "address-in-use", emulator->taken_address != 0, taken.text);
    notes_add(
        notes, "leave-withheld", emulator->withheld,
        "This host or a guest of it has the group. No leave was sent for it, since the switch "
        "would take that for the whole port");
    notes_add(notes, "socket-drops", emulation->socket_drops,
              "IGMP or ARP came faster than it was read, so the hosts may have missed a query");
}

static void add_zapping_notes(json_t *notes, struct emulation *emulation) {
    struct zapping *zapping = &emulation->zapping;
    const struct cycle_counts *counts = &zapping->counts;
    notes_add(notes, "shared-join", zapping->shared_joins,
              "Another host of the VLAN had the group, so the change has no join delay. Name more "
              "groups, or spread the hosts over more VLANs");
    notes_add(notes, "shared-leave", zapping->shared_leaves,
              "Another host of the VLAN stayed in the group, so there is no leave delay");
    notes_add(notes, "cut-short", zapping->cut_short,
              "The run ended before a host's last change had brought its stream, so that change is "
              "not judged");
    notes_add(notes, "already-flowing", counts->flowed_early,
              "The stream already flowed, so it has no join delay. It was left only just before, "
              "the switch floods, or something else on this port wants the group");
    notes_add(notes, "no-leave", counts->unleft,
              "No leave was sent, so there is no leave delay. IGMPv1 has none, and in IGMPv2 only "
              "the host that reported last sends one");
    notes_add(notes, "never-stopped", counts->unstopped,
              "The stream still flowed when it was joined again, or at the end, so it has no leave "
              "delay");
    timings_report_add_notes(notes, &zapping->timings, zapping->any_came,
                             ring_drops(&emulation->ring));
}

static int add_zapping(json_t *results, struct emulation *emulation) {
    struct zapping *zapping = &emulation->zapping;
    AUTO_SET struct group_set failed = {0};
    if (zapping_finish(zapping, emulation->counted_s, &failed) < 0)
        return -ENOMEM;
    add_zapping_notes(json_object_get(results, "notes"), emulation);
    json_t *changes =
        json_pack("{sf sI sI sI so so}", "zap", (double)emulation->emulator.settings.zap_ms / 1000,
                  "changes", (json_int_t)zapping->changes, "changes_left_out",
                  (json_int_t)(zapping->changes - zapping->timings.joins.count), "changes_empty",
                  (json_int_t)zapping->empty, "not_forwarded", message_groups(&failed), "overlap",
                  timings_report_describe_delays(&zapping->overlaps));
    return json_object_update_new(results, changes) |
           json_object_update_new(
               results, timings_report_describe(&zapping->timings, zapping->groups->count));
}

json_t *emulate_report_describe(struct emulation *emulation, bool interrupted) {
    const struct emulator *emulator = &emulation->emulator;
    const struct addressing *addressing = &emulator->settings.addressing;
    const uint64_t *sent = emulator->queue.sent;
    AUTO_JSON json_t *results = json_pack(
        "{so sI sI ss ss so sI sI ss so sb sI sI sI sI sI s[]}", "interface",
        message_text(emulation->link.name), "hosts", (json_int_t)addressing->hosts, "started",
        (json_int_t)emulator->started, "address", address_format(addressing->first_address).text,
        "mac", ethernet_format_mac(addressing->first_mac).text, "vlan",
        addressing->first_tag ? json_integer(addressing->first_tag) : json_null(), "vlans",
        (json_int_t)addressing->vlans, "groups", (json_int_t)emulator->settings.groups->count,
        "protocol", rules_of(emulator->settings.protocol)->name, "version",
        emulator->version ? json_integer(emulator->version) : json_null(), "interrupted",
        interrupted, "reports_sent", (json_int_t)sent[FRAME_REPORT], "leaves_sent",
        (json_int_t)sent[FRAME_LEAVE], "arp_replies", (json_int_t)sent[FRAME_ARP_REPLY],
        "queries_received", (json_int_t)emulator->queries_received, "reports_suppressed",
        (json_int_t)emulator->reports_suppressed, "notes");
    add_notes(json_object_get(results, "notes"), emulation);
    return !results || (emulation_zaps(emulation) && add_zapping(results, emulation) < 0)
               ? NULL
               : json_incref(results);
}

static void print_heading(const json_t *results) {
    const long long hosts = message_integer(results, "hosts");
    const long long vlan = message_integer(results, "vlan");
    const long long vlans = message_integer(results, "vlans");
    const long long groups = message_integer(results, "groups");
    if (message_integer(results, "started") < hosts)
        printf("%lld of ", message_integer(results, "started"));
    printf("%lld host%s on %s", hosts, util_plural((uint64_t)hosts),
           output_field(results, "interface", "").text);
    if (vlans > 1)
        printf(", VLANs %lld to %lld", vlan, vlan + vlans - 1);
    else if (vlan > 0)
        printf(", VLAN %lld", vlan);
    printf(", %lld group%s", groups, util_plural((uint64_t)groups));
    if (message_integer(results, "version") > 0)
        printf(", IGMPv%lld", message_integer(results, "version"));
    putchar('\n');
}

void emulate_report_print(const json_t *results) {
    print_heading(results);
    printf(REPORT_LABEL "%s and %s\n", "first host", output_field(results, "address", "").text,
           output_field(results, "mac", "").text);
    printf(REPORT_LABEL "%lld\n", "queries", message_integer(results, "queries_received"));
    printf(REPORT_LABEL "%lld sent, %lld suppressed\n", "reports",
           message_integer(results, "reports_sent"),
           message_integer(results, "reports_suppressed"));
    if (message_integer(results, "leaves_sent") > 0)
        printf(REPORT_LABEL "%lld\n", "leaves", message_integer(results, "leaves_sent"));
    printf(REPORT_LABEL "%lld\n", "ARP replies", message_integer(results, "arp_replies"));
    if (json_object_get(results, "zap")) {
        printf(REPORT_LABEL "%lld; %lld brought nothing, and %lld in all have no join delay\n",
               "changes", message_integer(results, "changes"),
               message_integer(results, "changes_empty"),
               message_integer(results, "changes_left_out"));
        timings_report_print(results);
    }
    notes_print(results);
}
