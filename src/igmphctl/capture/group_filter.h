/* The part of a socket filter that picks out some groups. */
#pragma once

#include "lib/base/bpf.h"
#include "lib/groups/group_set.h"

#define GROUP_FILTER_RANGES 64U /* the last of them covers all that follow */
#define GROUP_FILTER_STEPS_MAX (2 + 4 * GROUP_FILTER_RANGES)

/*
 * Writes steps that take as many bytes as the register X says of an IPv4 packet to one of the
 * groups, and `other_bytes` of any other. Returns their number.
 */
unsigned short group_filter_write(struct sock_filter *steps, const struct group_set *groups,
                                  uint32_t other_bytes);
