/*
 * Follows datagrams through NAT, and through any other rule that rewrites addresses or ports. Such
 * a rule leaves two unpaired flows: one that was only captured, and one that only passed the
 * firewall. The marks of their first packets show that they are the same.
 */
#pragma once

#include "igmphctl/doctor/gather/trace.h"

/* Finds those pairs, and completes each flow with the count of its partner. */
int nat_pair_flows(struct trace *trace);
