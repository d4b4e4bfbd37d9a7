/* What to do about streams that end for one reason: a pure function of what is known of them. */
#pragma once

#include "trace/stages.h"

#include <stdio.h>

/* Streams of one link with the same kind of trouble. */
struct streams {
    const struct stream *const *all;
    size_t count;
    const char *program; /* igmphctl, with whatever a shell needs to reach the same daemon */
    const char *files;   /* the options that name the user's files, for a shell; or NULL */
};

/* Returns a number that is the same for the streams of a link that one remedy serves. */
uint32_t remedy_kind(const struct stream *stream, const struct stages *stages);

/*
 * Writes the remedy. If it has a command, it ends in "Run: " and that command. If several causes
 * are possible, each has a line that ends in a line feed.
 */
int remedy_write(FILE *out, const struct streams *streams, const struct stages *stages);
