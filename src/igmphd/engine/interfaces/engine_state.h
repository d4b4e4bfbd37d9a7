/* What the engine consists of. engine.h starts and stops it. */
#pragma once

#include "igmphd/engine/interfaces/events.h"
#include "igmphd/link/link_manager.h"
#include "igmphd/state/file.h"
#include "lib/config/config.h"

#define SLICE_SIZE_MAX 8192U /* memberships, which take about a millisecond */

enum phase {
    PHASE_STARTING, /* memberships are gathered, and no link is touched */
    PHASE_RUNNING,
    PHASE_FINISHING, /* the requests under way are completed */
    PHASE_LEAVING,   /* the last leaves are sent */
    PHASE_CLEANING,  /* filters and kernel memberships are undone */
};

/* What a stop means for the memberships. */
enum stop {
    STOP_PAUSE,    /* the links are cleaned, but no leave is sent for what the next start resumes */
    STOP_FOR_GOOD, /* they are cleaned, and every group is left */
    STOP_HAND_OVER, /* they stay as they are, for a successor */
};

struct state_log {
    struct state_file file;
    int failure;                   /* why there is no file to append to */
    bool has_clients;              /* the file that was restored had client holds */
    bool incomplete;               /* a change that need not be saved at once has not been */
    uint64_t cost, compacted_cost; /* of reading the file back */
    uint64_t compacted_members;
    struct compaction *compaction; /* NULL unless it is under way */
};

struct engine {
    struct event_base *base;
    struct tasks tasks;
    enum phase phase;
    enum stop stop;
    uint64_t phase_ends_ms;

    const char *config_path; /* NULL for the default */
    struct config config;
    struct error config_error; /* why the files are not what is running since the start, or "" */
    struct state_log state_log;
    size_t delivered_max;

    struct links links;
    struct event *links_event;
    struct task links_retry;

    struct iface **ifaces; /* by name */
    size_t iface_count, iface_capacity;
    struct link_manager manager;

    TAILQ_HEAD(, job) jobs;
    struct task job_task;
    uint32_t slice_size;          /* how many memberships one step of a job deals with */
    struct group_set found, rest; /* scratch with room for a slice, so that a release cannot fail */
    bool in_job;
    uint64_t changes; /* rises with all that may change a membership or the configuration */
    struct config_reapply *reapply;
    struct task unclaimed_task, reload_task;

    unsigned monitors; /* of all interfaces */
    struct engine_observers observers;
    struct log_limit log_limit;
};
