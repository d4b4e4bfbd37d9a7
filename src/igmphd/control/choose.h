/* Decides which interface a request means. */
#pragma once

#include "lib/base/error.h"
#include "lib/groups/group_set.h"

#include <net/if.h>

struct engine;

/* Gives the interface that a name or an alternative name means, or lists the usable ones. */
int choose_known(struct engine *engine, const char *given, char name[IF_NAMESIZE],
                 struct error *error);

/* Gives DefaultInterface=, else the kernel's route for the groups, else the only usable link. */
int choose_default(struct engine *engine, const struct group_set *groups, char name[IF_NAMESIZE],
                   struct error *error);

/* Gives the interface to join on: `given`, or the default if that is NULL. Refuses a link that
 * cannot serve. */
int choose_for_join(struct engine *engine, const char *given, const struct group_set *groups,
                    bool allow_missing, char name[IF_NAMESIZE], struct error *error);
