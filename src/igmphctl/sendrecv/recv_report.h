/* The summary of recv. */
#pragma once

#include "igmphctl/sendrecv/receivers.h"

/* Prints it as a line of JSON, or else as remarks. */
void recv_report_print(const struct receivers *receivers, bool as_json);
