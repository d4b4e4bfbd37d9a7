/*
 * Passes queries and reports to the emulated hosts that they can affect.
 *
 * A link does not hand our own frames back, so siblings hear each other through this. To give each
 * report to every host would take time by the square of their number. But a report matters only to
 * a host whose timer runs, and it stops that timer. So after one report, only its sender can have a
 * timer running, until the next query.
 */
#pragma once

#include "igmphctl/switchtest/emulate/emulator.h"

/* Returns the members of a group's number in a VLAN. */
static inline struct group_members *members_at(const struct emulator *emulator, uint32_t vlan,
                                               uint32_t group) {
    return &emulator->members[(size_t)vlan * emulator->settings.groups->count + group];
}

/* Returns the members of a group by its address, or NULL if no host has that group. */
struct group_members *members_find(const struct emulator *emulator, uint32_t vlan,
                                   uint32_t address);

/* Returns the first of some members in a VLAN, or NO_HOST. NULL stands for the whole VLAN. */
uint32_t members_first(const struct emulator *emulator, uint32_t vlan,
                       const struct group_members *members);

/* Moves a zapping host to the members of another group. Either may be NO_GROUP. */
void members_move(struct emulator *emulator, uint32_t number, uint32_t group);

/* Passes a valid query on, to one host or with NO_HOST to all in the VLAN that would take it. */
void members_hear_query(struct emulator *emulator, uint32_t vlan, uint32_t only,
                        const struct message *query);

/* Passes on a valid report of version 1 or 2, from a sibling or with NO_HOST from outside. */
void members_hear_report(struct emulator *emulator, uint32_t vlan, uint32_t sender,
                         const struct message *report);

/* Brings a host's deadline up to date, after anything has happened to it. */
void members_reschedule(struct emulator *emulator, uint32_t number);
