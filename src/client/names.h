/* Shows the names that the files of -f give to channels. */
#pragma once

#include "base/escape.h"
#include "lists/list.h"

#include <jansson.h>

struct name_cell {
    char text[ESCAPED_SIZE(LIST_NAME_MAX) + 64];
};

/* Returns how many columns of a terminal the names need, or 0 if there are none. */
int names_width(const struct list *list);

/* Returns `name`, which may be NULL, escaped and cut or padded to `width`; then a space if any. */
struct name_cell names_cell(const char *name, int width);

/* Returns the name for the field "group" of an object, or NULL. */
const char *names_find(const struct list *list, const json_t *object);

/* Gives the object the field "name", if names were asked for. */
void names_add_field(const struct list *list, json_t *object);
