/* One wake-up of an interface: frames in, reports out, and the next deadline. */
#pragma once

#include "igmphd/engine/interfaces/iface.h"

/* Receives, sends what is due and sets the timer. Returns false if it is no longer needed. */
bool iface_run(struct iface *iface);
