/* A real engine, with a network namespace and a runtime directory to itself. */
#pragma once

#include "igmphd/engine/engine.h"
#include "lib/groups/client_holds.h"

struct world {
    struct event_base *base;
    struct engine engine;
    struct client_holds client;
    const char *config; /* the last that was accepted */
};

/* The set-up and the tear-down of a group of tests. */
int world_enter_namespace(void **state);
int world_remove_directory(void **state);

/* Starts an engine on `config`, with no state file. Skips the test if there is no namespace. */
void world_make(struct world *world, const char *config, uint32_t slice_size);

/* Starts the engine as a successor, so that client holds are restored too. */
void world_start(struct world *world, uint32_t slice_size);

/* Ends the engine as a crash would. */
void world_stop(struct world *world);

/* Writes the file that the next reload reads. */
void world_write_config(const char *text);
