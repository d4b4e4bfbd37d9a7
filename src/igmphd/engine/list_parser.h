/*
 * Playlists come from the internet, so the files of JoinFile= are parsed in a child process. That
 * is this program again, without capabilities and with none of our descriptors. We open each file
 * for it, and trust nothing that it sends back.
 */
#pragma once

#include "lib/config/config.h"

#define LIST_PARSER_OPTION "--parse-lists" /* the child's only argument */

/* Does what config_load() does, with such a child. It blocks, and any thread may call it. */
int list_parser_load_config(struct config *config, const char *path, struct error *error);

/* Is the child. Returns its exit status. */
int list_parser_serve(void);
