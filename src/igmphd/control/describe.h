/* Interfaces and memberships as the JSON types of io.igmphd.Host. NULL is a lack of memory. */
#pragma once

#include "igmphd/checks/findings.h"

#include <jansson.h>

/* Returns "delaying", "idle" or "waiting". */
const char *describe_state(const struct iface *iface, const struct table_entry *entry);

/* Returns a Membership. An `entry` of NULL stands for 224.0.0.1. */
json_t *describe_membership(struct iface *iface, const struct table_entry *entry);

/* Returns an Interface. */
json_t *describe_interface(const struct checker *checker, struct iface *iface);

/* Returns the warnings about an interface, which may be NULL, and the groups just joined. */
json_t *describe_warnings(const struct checker *checker, struct iface *iface,
                          const struct group_set *joined);

/* Returns a list of addresses. */
json_t *describe_sources(const uint32_t *sources, size_t count);
