/* Which entries of a PMT are pictures, and which are sound. */
#pragma once

#include "igmphctl/mpegts/ts_report.h"

/* Describes the PID of an entry. The caller has checked that all its descriptors are there. */
struct service_pid stream_types_describe(uint8_t *entry);
