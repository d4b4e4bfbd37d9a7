/* Makes ports, runs their steps and frees them. */
#pragma once

#include "igmphd/link/managed_link.h"
#include "lib/linux/links.h"

/* Sets up an empty set. */
void ports_init(struct ports *ports, const struct port_callbacks *callbacks);

/* Gives the set its event loop. `stored` is NULL without a service manager that keeps any. */
int ports_start(struct ports *ports, struct event_base *base, struct tasks *tasks,
                const struct stored *stored);

/* Frees every port, without cleaning up its filter and without a callback. */
void ports_clear(struct ports *ports);

/* Takes over the filter entries that an earlier daemon made on a link. */
int ports_inherit(struct ports *ports, const struct link *link, const struct group_set *entries);

/* Takes over the links that it diverted, also those on which nothing is to be delivered now. */
int ports_inherit_delivery(struct ports *ports, const struct links *links);

/* Does the first step on every port, once it is known what is wanted of them all. */
void ports_run(struct ports *ports);

/* Has the ports clean up from now on even where the link is down. */
void ports_begin_cleaning(struct ports *ports);

/* Ends the diversion, which a stored socket would keep beyond ports_clear(). */
void ports_end_delivery(struct ports *ports);

/* Gets ready for a successor, just before ports_clear(). */
void ports_hand_over(struct ports *ports);

/* True while a port of the link with this name, or with "" any port, has steps outstanding. */
bool ports_are_busy(const struct ports *ports, const char *name);

/* True if no step is outstanding, and the kernel's last leaves have been held back. */
bool ports_are_clean(const struct ports *ports);

/* Gives the port of a link, with an open packet socket. No other interface may use it. */
int port_attach(struct ports *ports, const struct link *link, struct port_desired *desired,
                struct port **out);

/* Takes a port from its interface, and it starts to clean up. May free it. */
void port_detach(struct port *port);

/* Frees the port of a link that has gone, and with it our claims. */
void port_abandon(struct port *port);

/* Notes that what is desired has changed for `groups`. */
void port_desired_changed(struct port *port, const struct group_set *groups, bool only_added);

/* Notes that the link has been set down or up, or may have been. */
void port_note_toggled(struct port *port);

/* Lets neighbours' version 3 reports and version 2 leaves through the filter, or no longer. */
void port_hear_routers(struct port *port, bool hears);

/* Has the filter compared with the kernel's again. */
void port_verify(struct port *port);

/* Does one step of what is outstanding and sets the timer. May free a detached port. */
void port_run(struct port *port);

/* True while steps are outstanding, other than those that failed and wait for a retry. */
bool port_is_busy(const struct port *port);

/* Returns the counts, and starts them again from zero. */
struct port_counts port_take_counts(struct port *port);
