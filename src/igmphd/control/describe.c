#include "igmphd/control/describe.h"

#include "igmphd/link/filter.h"
#include "lib/varlink/message.h"

static json_t *seconds(uint64_t ms) {
    return json_real((double)ms / 1000);
}

static json_t *address(uint32_t value) {
    return json_string(address_format(value).text);
}

const char *describe_state(const struct iface *iface, const struct table_entry *entry) {
    if (!iface->host.online)
        return "waiting";
    return entry && entry->due != TABLE_NEVER ? "delaying" : "idle";
}

json_t *describe_sources(const uint32_t *sources, size_t count) {
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, address(sources[i]));
    return list;
}

json_t *describe_membership(struct iface *iface, const struct table_entry *entry) {
    const struct member *member = entry ? entry->value : &(struct member){0};
    const struct holds_sum sum = entry ? holds_sum_up(&iface->host, entry) : (struct holds_sum){0};
    const bool delaying = entry && iface->host.online && entry->due != TABLE_NEVER;
    const bool deliver = !entry || sum.delivers || iface->settings.of[SETTING_DELIVER];
    uint32_t sources[MEMBER_SOURCES_ROOM];
    const size_t source_count = entry ? holds_sources(&iface->host, entry, sources) : 0;
    json_t *reporter = member->reporter == REPORTER_NEIGHBOUR ? address(member->neighbour)
                       : member->reporter == REPORTER_US      ? json_string("self")
                                                              : json_null();
    return json_pack(
        "{so so ss si s{si si si} sb so so so}", "interface", message_text(iface->name), "group",
        address(entry ? entry->key : GROUP_ALL_HOSTS), "state", describe_state(iface, entry),
        "holders", entry ? sum.config + sum.runtime + sum.client : 1, "held_by", "config",
        sum.config, "runtime", sum.runtime, "client", sum.client, "deliver", deliver, "next_report",
        delaying ? seconds(host_remaining_ms(&iface->host, entry)) : json_null(), "last_reporter",
        reporter, "sources", describe_sources(sources, source_count));
}

static json_t *describe_querier(const struct host *host) {
    const struct querier *querier = querier_current(&host->queriers);
    if (!querier)
        return json_null();
    return json_pack("{so si so so so}", "address", address(querier->address), "version",
                     querier->version, "last_heard", seconds(host->now_ms - querier->heard_ms),
                     "interval", querier->interval_ms ? seconds(querier->interval_ms) : json_null(),
                     "max_response", seconds(querier->max_response_ms));
}

static json_t *describe_former_querier(const struct host *host) {
    const struct older_querier former = host_former_querier(host);
    return former.version == 0 ? json_null()
                               : json_pack("{so si}", "address", address(former.address), "version",
                                           former.version);
}

static json_t *describe_counters(const struct iface *iface) {
    static const char *const names[COUNTER_COUNT] = {
        [COUNTER_REPORTS_SENT] = "reports_sent",
        [COUNTER_LEAVES_SENT] = "leaves_sent",
        [COUNTER_REPORTS_SUPPRESSED] = "reports_suppressed",
        [COUNTER_SEND_ERRORS] = "send_errors",
        [COUNTER_SOCKET_DROPS] = "socket_drops",
        [COUNTER_KERNEL_WITHHELD] = "kernel_reports_withheld",
        [COUNTER_LEAVES_UNDONE] = "local_leaves_undone",
        [COUNTER_KERNEL_RELAYED] = "kernel_reports_relayed",
    };
    AUTO_JSON json_t *counters = json_object();
    int r = 0;
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        r |= json_object_set_new(counters, names[i], json_integer((json_int_t)iface->counters[i]));
    for (enum verdict verdict = 0; verdict < VERDICT_COUNT; verdict++)
        r |= json_object_set_new(counters, frame_verdict_name(verdict),
                                 json_integer((json_int_t)iface->received[verdict]));
    return r == 0 ? json_incref(counters) : NULL;
}

static json_t *describe_mac(const struct managed_link *managed) {
    if (!managed || managed->link.address_length == 0)
        return json_null();
    char text[3 * LINK_ADDRESS_MAX + 1];
    for (size_t i = 0; i < managed->link.address_length; i++)
        snprintf(text + 3 * i, 4, ":%02x", managed->link.address[i]);
    return json_string(text + 1);
}

static int add_warning(UNUSED const char *interface, const struct finding *finding,
                       void *warnings) {
    char text[sizeof(*finding)];
    snprintf(text, sizeof(text), "%s. %s", finding->summary, finding->remedy);
    return json_array_append_new(warnings, message_text(text));
}

json_t *describe_warnings(const struct checker *checker, struct iface *iface,
                          const struct group_set *joined) {
    json_t *warnings = json_array();
    if (iface)
        checker_warn(checker, iface, joined, add_warning, warnings);
    return warnings;
}

static json_t *describe_delay(const struct iface *iface) {
    const uint32_t rate = iface->settings.of[SETTING_REPORT_RATE];
    if (host_unreported(&iface->host) == 0)
        return json_null();
    if (!iface->host.online)
        return message_text(iface_describe_link(iface).text);
    if (iface->send_failure != 0)
        return json_sprintf(
            "the kernel refuses to send them (%s); look for a full queue or an egress filter",
            strerror(iface->send_failure));
    return rate > 0 ? json_sprintf("ReportRate=%u allows no more each second", rate) : json_null();
}

json_t *describe_interface(const struct checker *checker, struct iface *iface) {
    const struct host *host = &iface->host;
    const struct managed_link *managed = iface->managed;
    return json_pack("{so so ss so so ss si sI sI sI ss sI so so so so sI so sb}", "name",
                     message_text(iface->name), "index",
                     managed ? json_integer(managed->link.index) : json_null(), "link",
                     iface_state_name(iface->state), "mac", describe_mac(managed), "address",
                     iface->source ? address(iface->source) : json_null(), "protocol",
                     host->rules->name, "report_version", rules_version(host->rules), "groups",
                     (json_int_t)host->members + 1, "delivered", (json_int_t)iface_delivered(iface),
                     "unreported", (json_int_t)host_unreported(host), "filter",
                     link_filter_mode(managed), "filter_entries",
                     (json_int_t)(managed ? group_set_size(&managed->filter.present) : 0),
                     "querier", describe_querier(host), "counters", describe_counters(iface),
                     "delayed_by", describe_delay(iface), "warnings",
                     describe_warnings(checker, iface, &(struct group_set){0}), "pairs",
                     (json_int_t)host->held_pairs, "former_querier", describe_former_querier(host),
                     "delivers_all", iface->desired.deliver_all);
}
