/* A channel's name, as it is kept. */
#pragma once

#include "lib/base/util.h"

#define NAME_TEXT_MAX 200U /* bytes; a longer name is cut */
#define NAME_TEXT_SIZE (NAME_TEXT_MAX + 1)

/* Copies a name, in UTF-8 if its code page can be told. Returns its length. */
size_t name_text_write(char out[NAME_TEXT_SIZE], const char *name);
