/* The stages that a stream passes, up to where it ends: a pure function of what is known of it. */
#pragma once

#include "trace/stream.h"

enum stage {
    STAGE_JOINED,
    STAGE_REPORTED,
    STAGE_CARD,
    STAGE_IP,
    STAGE_FIREWALL,
    STAGE_SOCKET,
    STAGE_COUNT,
};

enum outcome {
    OUTCOME_PASSED,
    OUTCOME_UNKNOWN,
    OUTCOME_FAILED,
};

enum cause {
    CAUSE_NOT_JOINED,
    CAUSE_LINK, /* stages->blocker says more */
    CAUSE_NO_TRAFFIC,
    CAUSE_TOO_LARGE,
    CAUSE_OTHER_PORT,
    CAUSE_NOT_DELIVERED,
    CAUSE_RP_FILTER,
    CAUSE_FIREWALL,
    CAUSE_NO_LISTENER,
    CAUSE_OVERFLOW,
    CAUSE_UNKNOWN, /* no stage has failed, but some could not be checked */
    CAUSE_NONE,
};

struct stages {
    struct {
        enum outcome outcome;
        char evidence[256];
    } all[STAGE_COUNT];
    size_t count;
    enum cause cause;
    const struct link_finding *blocker;
};

/* Follows a stream. */
struct stages stages_of(const struct stream *stream);

/* Returns the id of the finding, or NULL if there is none. */
const char *stages_finding(const struct stages *stages);

/* Says in a few words what the finding is. */
const char *stages_summary(const struct stages *stages);

/* Returns the daemon's finding with this id, or NULL. */
const struct link_finding *stages_link_finding(const struct trace_link *link, const char *id);

/* True if the link dropped more than a stray frame while we watched. */
bool stages_link_is_dropping(const struct trace_link *link);
