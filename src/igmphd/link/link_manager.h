/* Makes managed links, runs their steps and frees them. */
#pragma once

#include "igmphd/link/managed_link.h"
#include "lib/linux/links.h"

/* Sets up an empty set. */
void link_manager_init(struct link_manager *manager, const struct link_callbacks *callbacks);

/* Gives the set its event loop. `stored` is NULL without a service manager that keeps any. */
int link_manager_start(struct link_manager *manager, struct event_base *base, struct tasks *tasks,
                       const struct stored_fds *stored);

/* Frees every managed link, without cleaning up its filter and without a callback. */
void link_manager_clear(struct link_manager *manager);

/* Takes over the filter entries that an earlier daemon made on a link. */
int link_manager_inherit(struct link_manager *manager, const struct link *link,
                         const struct group_set *entries);

/* Takes over the links that it diverted, also those on which nothing is to be delivered now. */
int link_manager_inherit_delivery(struct link_manager *manager, const struct links *links);

/* Does the first step on every managed link, once it is known what is wanted of them all. */
void link_manager_run(struct link_manager *manager);

/* Has the managed links clean up from now on even where the link is down. */
void link_manager_begin_cleaning(struct link_manager *manager);

/* Ends the diversion, which a stored socket would keep beyond link_manager_clear(). */
void link_manager_end_delivery(struct link_manager *manager);

/* Gets ready for a successor, just before link_manager_clear(). */
void link_manager_hand_over(struct link_manager *manager);

/* True while the link with this name, or with "" any link, has steps outstanding. */
bool link_manager_is_busy(const struct link_manager *manager, const char *name);

/* True if no step is outstanding, and the kernel's last leaves have been held back. */
bool link_manager_is_clean(const struct link_manager *manager);

/* Gives the managed link of a link, with an open packet socket. No other interface may use it. */
int managed_attach(struct link_manager *manager, const struct link *link,
                   struct desired_link *desired, struct managed_link **out);

/* Takes a managed link from its interface, and it starts to clean up. May free it. */
void managed_detach(struct managed_link *managed);

/* Frees the managed link of a link that has gone, and with it our claims. */
void managed_abandon(struct managed_link *managed);

/* Notes that what is desired has changed for `groups`. */
void managed_desired_changed(struct managed_link *managed, const struct group_set *groups,
                             bool only_added);

/* Notes that the link has been set down or up, or may have been. */
void managed_note_toggled(struct managed_link *managed);

/* Lets neighbours' version 3 reports and version 2 leaves through the filter, or no longer. */
void managed_hear_routers(struct managed_link *managed, bool hears);

/* Has the filter compared with the kernel's again. */
void managed_verify(struct managed_link *managed);

/* Does one step of what is outstanding and sets the timer. May free a detached managed link. */
void managed_run(struct managed_link *managed);

/* True while steps are outstanding, other than those that failed and wait for a retry. */
bool managed_is_busy(const struct managed_link *managed);

/* Returns the counts, and starts them again from zero. */
struct link_counts managed_take_counts(struct managed_link *managed);
