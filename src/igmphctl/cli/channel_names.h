/*
 * The channels that a command names, with the names and ports that the lists of JoinFile= add. The
 * daemon keeps neither names nor ports, so its lists are read again here.
 */
#pragma once

#include "igmphctl/cli/cli.h"

/* Zeroed, it has no lists. */
struct channel_names {
    const struct list *asked; /* it may be empty, which asks for whatever is joined */
    bool has_files;           /* of -f or of JoinFile= */
    json_t *files;            /* the lists of JoinFile=, as the daemon describes them */
    struct named_list *lists;
    size_t count;
    char interface[IF_NAMESIZE]; /* of the last search */
    struct channels found, scratch[2];
};

/* A membership, as far as it tells which channels are meant. */
struct membership_key {
    const char *interface;
    uint32_t group;
    const uint32_t *sources; /* each of these makes a channel of its own */
    size_t source_count;
};

/* Asks which files the daemon has, and gives its answer or NULL. A command with -f needs none. */
int channel_names_ask(struct cli *cli, json_t **files);

/* Returns the leg that Leg= takes from one of those files, which may be NULL. */
enum leg channel_names_leg(const json_t *file);

/* Sets up zeroed names from cli->list and the daemon's files. `remarks` tells of trouble. */
int channel_names_load(struct channel_names *names, struct cli *cli, json_t *files, bool remarks);

/* Does both. */
int channel_names_open(struct channel_names *names, struct cli *cli);

/* Puts the normalised channels of a membership in names->found. */
int channel_names_find(struct channel_names *names, struct membership_key key);

/* Returns one of its lists, counting from 0, or NULL after the last. */
const struct list *channel_names_list(const struct channel_names *names, size_t index);

/* Frees the contents. */
void channel_names_clear(struct channel_names *names);
