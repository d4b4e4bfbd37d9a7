/* The number of groups from which a switch may misbehave, and the note that says so. */
#pragma once

#include "lib/base/error.h"

#define SWITCH_USUAL_GROUPS 1024U

/* True if a change takes a link past that number, or adds as many to one that is past it. */
static inline bool switch_limit_is_passed(uint64_t before, uint64_t after) {
    return after > (before <= SWITCH_USUAL_GROUPS ? 0 : before) + SWITCH_USUAL_GROUPS;
}

/* Returns the note for a link with this many groups. */
static inline struct error switch_limit_note(const char *link, uint64_t groups) {
    struct error note;
    error_format(&note,
                 "this takes %s to %ju groups, and many switches have room for only 1,024. A full "
                 "switch may drop groups or flood them all, and a Linux bridge turns its snooping "
                 "off for good at mcast_hash_max. Look up your switch's limit, or find it with "
                 "`igmphctl measure --step` while nobody is watching",
                 link, (uintmax_t)groups);
    return note;
}
