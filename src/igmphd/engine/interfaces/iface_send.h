/* Puts an interface's reports and leaves on the wire. It must have a managed link. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* Sends some of what is due. Returns the time before which it need not be called again. */
uint64_t iface_send_due(struct iface *iface);

/* Sends up to PACKET_BATCH messages, whatever ReportRate= says. Returns how many, or an errno. */
ssize_t iface_send_now(struct iface *iface, const struct outgoing *messages, size_t count);
