/*
 * What we have done to one link: its packet socket, filter entries and kernel memberships.
 *
 * A managed link follows the link's index. It is told what is wanted, and changes the link a few
 * entries at a time until the two agree. Once nothing is wanted, it undoes everything and frees
 * itself. That one rule covers a leave, a rename, the start after a crash and the exit.
 */
#pragma once

#include "igmphd/delivery/delivery.h"
#include "igmphd/delivery/divert.h"
#include "lib/base/log.h"
#include "lib/base/task.h"
#include "lib/igmp/holds.h"
#include "lib/linux/guest_joins.h"
#include "lib/linux/nic_filter.h"
#include "lib/linux/proc_file.h"

#include <sys/queue.h>

/* What is wanted of a link. It belongs to the interface, which says when it has changed. */
struct desired_link {
    struct host *memberships;
    uint32_t filter_limit;
    bool deliver_all;    /* every membership, and not only those that ask for it */
    struct task *reader; /* is run when IGMP is waiting on the packet socket */
    void *user;
    struct log_limit filter_log; /* kept here, so that it outlasts a link that comes and goes */
};

/* What all managed links hand back. */
struct link_callbacks {
    /* Records which filter entries of a link are ours. On failure, none may be added. */
    int (*save_claims)(void *context, int index, const struct group_set *claims);
    /* A managed link has nothing more to do for now, or has gone. */
    void (*settled)(void *context);
    void *context;
};

/* Descriptors that the service manager keeps from one daemon to the next. They stay the caller's.
 */
struct stored_fds {
    int parked_in, parked_out;
    int divert_log, divert_owner; /* -1 on a kernel without netfilter */
    bool inherited;               /* from a daemon that handed over or crashed, and not just made */
};

/* What has happened since managed_take_counts(). */
struct link_counts {
    uint64_t socket_drops, withheld, relayed, relay_errors, leaves_undone;
};

struct link_filter {
    struct group_set ours;     /* static entries that we made; the saved claims are the same */
    struct group_set present;  /* wanted entries that were seen in the filter, ours or not */
    struct group_set snapshot; /* all static entries of the link, by the last reading */
    enum {
        SNAPSHOT_UNKNOWN,
        SNAPSHOT_ASKED, /* for the next reading */
        SNAPSHOT_BEING_READ,
        SNAPSHOT_FRESH,
        SNAPSHOT_KNOWN,
    } snapshot_state;
    int read_failure;
    uint64_t snapshot_expire_ms;
    uint64_t lost, lost_ms; /* entries that somebody else removed, and when that was last seen */
    bool open;              /* all multicast is accepted */
    uint32_t overflowed;    /* if open for want of room: the limit then, plus one */
    bool unsupported;
    uint64_t due_ms;
};

/* What other programs have joined on a link through the kernel. */
struct foreign_joins {
    struct group_set joined; /* groups, and the pairs that some socket lists */
    struct group_set sole;   /* the groups that just one socket has joined */
    struct group_set listed; /* the groups that some socket has joined with sources */
    struct group_set rows;   /* of the pass that is under way, whoever has joined them */
    int kernel_version;      /* of IGMP */
    uint32_t rows_announced;
};

/* The reading of those and of the guests' joins, for all managed links at once. */
struct foreign_joins_reading {
    struct proc_file *file;       /* while one is under way */
    line_handler *read_line;      /* for that file */
    struct managed_link *managed; /* that the lines now are about, or NULL */
    int dummy_fd;                 /* while the file is that of the sources; else -1 */
    int passes;                   /* over this file so far */
    bool saw_first_link, has_sources;
    bool failed;    /* so that any group may be another program's */
    uint32_t ended; /* the number of the last reading that has */
    uint64_t spent_ns, expire_ms;
    struct guest_joins guests;
    struct task task;
};

enum takeover {
    TAKEOVER_NONE,
    TAKEOVER_STARTING,   /* it is not known yet what is wanted */
    TAKEOVER_REPLACING,  /* the managed links are setting up what the inherited sockets do */
    TAKEOVER_DISCARDING, /* those sockets are being closed */
};

struct managed_link {
    TAILQ_ENTRY(managed_link) siblings;
    struct link_manager *manager;
    struct desired_link *desired; /* NULL while it cleans up */
    struct link link;
    int fd; /* -1 if the managed link only inherited filter entries */
    struct event *readable;
    struct task task;
    struct link_filter filter;
    struct link_counts counts;
    bool hears_routers; /* the filter also passes what neighbours send to the routers */

    struct delivery delivery;
    bool delivery_stale; /* what is wanted must be gathered again */
    bool diverted, divert_tried;
    int delivery_failure; /* the errno of the last step, or 0 */
    int divert_failure;   /* the errno for which the link is not diverted, or 0 */
    uint64_t deliver_again_ms;
    struct foreign_joins foreign_joins;
};

/* All managed links, and what they share. */
struct link_manager {
    TAILQ_HEAD(, managed_link) all;
    struct event_base *base;
    struct link_callbacks callbacks;
    int ioctl_fd; /* any socket; the caller's */

    struct tasks *tasks;

    struct proc_file *reading; /* of the kernel's filters, while one is under way */
    struct task read_task, audit_task;
    uint64_t reading_ns; /* the time that the last reading took */
    uint64_t audit_allowed_ms;
    bool audit_asked;

    struct foreign_joins_reading foreign_joins;

    int ip_fd, link_fd; /* send as a program would, and where that cannot be done; or -1 */
    struct delivery_pool pool;
    enum takeover takeover;
    int parking_failure; /* the errno for which a restart would interrupt streams, or 0 */
    bool cleaning;       /* the daemon stops, and cannot wait for a link that is down */
    struct task parked_task, renew_task;

    struct divert divert;
    struct event *divert_event;
    bool warned_of_divert;
    struct log_limit log_limit;
};

/* The body may free the link that it is given. */
#define FOR_EACH_LINK(each, manager)                                                               \
    for (struct managed_link * (each) = TAILQ_FIRST(&(manager)->all), *next_link;                  \
         (each) && (next_link = TAILQ_NEXT(each, siblings), true); (each) = next_link)

/* Returns the managed link of a link, or NULL. */
static inline struct managed_link *managed_find(const struct link_manager *manager, int index) {
    FOR_EACH_LINK (managed, manager)
        if (managed->link.index == index)
            return managed;
    return NULL;
}
