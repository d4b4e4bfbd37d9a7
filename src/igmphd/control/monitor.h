/* Live events for Monitor calls. With no monitor, or a slow one, they cost next to nothing. */
#pragma once

#include "igmphd/control/session.h"
#include "lib/varlink/service.h"

/* Turns the engine's events into replies for one session that monitors. */
void monitor_on_event(struct session *session, const struct engine_event *event);

method_handler control_monitor;
