/* The stages of a transaction that give an interface its settings, a step at a time. */
#include "igmphd/engine/apply.h"

#include "igmphd/engine/interfaces/iface_link.h"

/* The last leaves of a deleted section go out as its reports did, so then the settings stay. */
static void take_settings(const struct transaction *transaction, const struct iface_change *change,
                          struct settings settings) {
    struct iface *iface = change->iface;
    const uint32_t saved = state_log_settings_of(iface).number;
    iface->configured = change->desired.active;
    host_advance(&iface->host, MAX(iface->host.now_ms, transaction->job.now_ms));
    if (iface->configured || change->begun > 0 || change->staying > 0)
        iface_configure(iface, &settings);
    if (state_log_settings_of(iface).number != saved && !transaction->is_silent)
        state_log_note(&iface->engine->state_log, state_log_settings_of(iface));
}

/*
 * Between its adds and its releases, an interface speaks the newer of its two protocols, so that no
 * leave and no source goes unsaid.
 */
static void take_interim_settings(const struct transaction *transaction,
                                  const struct iface_change *change, bool delivers_all) {
    struct settings settings = change->desired.settings;
    settings.of[SETTING_DELIVER] = delivers_all;
    if (change->leaves > 0)
        settings.of[SETTING_PROTOCOL] =
            MAX(settings.of[SETTING_PROTOCOL], change->iface->settings.of[SETTING_PROTOCOL]);
    take_settings(transaction, change, settings);
}

/* Deliver=yes stays as it was, until the groups that are delivered by name have their holds. */
int apply_interim_protocol(struct transaction *transaction, struct iface_change *change) {
    change->desired.settings.of[SETTING_DELIVER] &= !change->refusal.delivery;
    if (change->iface && change->deliveries_added > 0)
        take_interim_settings(transaction, change, change->iface->settings.of[SETTING_DELIVER]);
    return 0;
}

/* With both the old groups and the new, it delivers all only if it does before and after. */
int apply_interim_delivery(struct transaction *transaction, struct iface_change *change) {
    if (change->iface)
        take_interim_settings(
            transaction, change,
            change->desired.settings.of[SETTING_DELIVER] &&
                (change->leaves == 0 || change->iface->settings.of[SETTING_DELIVER]));
    return 0;
}

int apply_final_delivery(struct transaction *transaction, struct iface_change *change) {
    if (change->iface && change->deliveries_released > 0)
        take_interim_settings(transaction, change, change->desired.settings.of[SETTING_DELIVER]);
    return 0;
}

int apply_settings(struct transaction *transaction, struct iface_change *change) {
    if (!change->iface || !transaction->config)
        return 0;
    change->iface->refusal = change->refusal;
    take_settings(transaction, change, change->desired.settings);
    if (change->iface->configured || change->iface->host.members > 0)
        iface_update_link(change->iface, NOTICE_NONE);
    return 0;
}
