/* The services of a transport stream and their faults, in words and in JSON. */
#pragma once

#include "igmphctl/mpegts/ts_report.h"
#include "lib/varlink/message.h"

#define ANY_FAULT UINT32_MAX

/* Which faults of a report are shown, and how. */
struct fault_view {
    unsigned faults; /* a bit for each enum stream_fault that may be */
    bool with_ended;
    double shift_s; /* from the report's times to the calendar's */
};

/* Names the first few faults, with their services, PIDs and times. It is not yet escaped. */
struct error service_output_faults(const struct ts_report *report, struct fault_view view);

/* Returns each fault that stands in a word or two, for a column; or "". */
struct error service_output_brief(const struct ts_report *report, unsigned faults);

/* Appends to an object's lists "services" and "fault_details", which it makes if need be. */
void service_output_add(json_t *object, const struct ts_report *report, struct fault_view view);
