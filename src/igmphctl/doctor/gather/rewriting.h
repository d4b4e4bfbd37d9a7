/*
 * Follows datagrams through NAT, and through any other rule that rewrites addresses or ports. Such
 * a rule leaves two half flows: one that was only captured, and one that only passed the firewall.
 * The marks of their first packets show that they are the same.
 */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Completes each half flow with the count of its other half. */
int rewriting_join_halves(struct trace *trace);
