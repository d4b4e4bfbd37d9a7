/* Gives the entries of a command's list their links: those of -i A,B, or those of the routes. */
#pragma once

#include "igmphctl/cli/cli.h"

/* Moves an interface of the form A,B to cli->leg_links, if the verb takes legs. */
void list_links_read_two(struct cli *cli);

/* Gives each entry that names no interface its link, if the links differ. */
int list_links_assign(struct cli *cli);
