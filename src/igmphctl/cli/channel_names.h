/*
 * The channels that a command is about. They are those that it names, with the names and ports
 * that the lists of JoinFile= add. The daemon keeps neither, so those files are read here.
 */
#pragma once

#include "igmphctl/cli/cli.h"

/* Zeroed, it has no lists. */
struct lineup {
    const struct list *asked; /* it may be empty, which asks for whatever is joined */
    bool has_files;           /* of -f or of JoinFile= */
    json_t *files;            /* those of JoinFile=, as the daemon describes them */
    struct lineup_list *lists;
    size_t count;
    char interface[IF_NAMESIZE]; /* of the last search */
    struct channels found, scratch[2];
};

/* A membership, as far as it tells which channels are meant. */
struct lineup_key {
    const char *interface;
    uint32_t group;
    const uint32_t *sources; /* each of these makes a channel of its own */
    size_t source_count;
};

/* Asks which files the daemon has, and gives its answer or NULL. A command with -f needs none. */
int lineup_ask(struct ctl *ctl, json_t **files);

/* Sets up a zeroed lineup from ctl->list and that answer. With `remarks`, it tells of trouble. */
int lineup_load(struct lineup *lineup, struct ctl *ctl, json_t *files, bool remarks);

/* Does both. */
int lineup_open(struct lineup *lineup, struct ctl *ctl);

/* Puts the normalised channels of a membership in lineup->found. */
int lineup_find(struct lineup *lineup, struct lineup_key key);

/* Returns one of its lists, counting from 0, or NULL after the last. */
const struct list *lineup_list_at(const struct lineup *lineup, size_t index);

/* Frees the contents. */
void lineup_clear(struct lineup *lineup);
