/* Shows the names and ports of channels. */
#pragma once

#include "igmphctl/cli/channel_names.h"
#include "lib/base/escape.h"

struct name_cell {
    char text[ESCAPED_SIZE(NAME_TEXT_MAX) + 64];
};

/* Returns how many columns of a terminal the names of one group need, or 0 if there are none. */
int channel_text_width(const struct channel_names *names);

/* Returns how many columns one name needs under the heading NAME, or 0 for NULL. */
int channel_text_name_width(const char *name);

/* Returns `name`, which may be NULL, escaped and cut or padded to `width`; then a space if any. */
struct name_cell channel_text_cell(const char *name, int width);

/* Returns the names of all the channels, not yet escaped, or "-" if none has a name. */
struct name_cell channel_text_names(const struct channels *channels);

/* Returns a channel as it is typed: [SOURCE@]GROUP[:PORT]. */
struct groups_text channel_text_address(const struct channel *channel);

struct pair_text {
    char text[96];
};

/* Returns the addresses of a pair as --pair takes them. */
struct pair_text channel_text_pair(const struct channel legs[PAIR_LEGS]);

/* Puts the channels of a membership or an event in names->found. */
int channel_text_find(struct channel_names *names, const json_t *object, struct error *error);

/* Gives that object the fields "name" and "channels", if there are files to take them from. */
void channel_text_add_fields(const struct channel_names *names, json_t *object);

/* Returns the fields that say which channel or stream something is: null for what is not known. */
json_t *channel_text_describe(const char *interface, struct channel channel);
