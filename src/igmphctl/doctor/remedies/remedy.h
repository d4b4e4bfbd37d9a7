/*
 * What to do about streams that have one finding: a pure function of what is known of them. A
 * command must cut nothing that works, so where only the user can choose, there are only words.
 */
#pragma once

#include "igmphctl/doctor/stages/stages.h"

/* Streams of one link with the same kind of trouble. */
struct same_cause {
    const struct traced_stream *const *all;
    size_t count;
    const char *program; /* igmphctl, with what a shell needs to reach the same daemon; or NULL */
    const char *files;   /* the options that name the user's files, for a shell; or NULL */
    const char *config;  /* the path of the daemon's configuration, or NULL */
};

/* Returns a number that is the same for the streams of a link that the same remedies serve. */
uint64_t remedy_kind(const struct traced_stream *stream, const struct stages *stages);

/* Writes how to let the kernel's IGMP through the chains that block it on a link. */
void remedy_allow_igmp(FILE *out, const struct trace_link *link);

/*
 * Writes the remedy for one of the first stream's stages. If it has a command, it ends in "Run: "
 * and that command. If several causes are possible, each has a line that ends in a line feed.
 */
int remedy_write(FILE *out, const struct same_cause *streams, const struct stages *stages,
                 const struct stage_verdict *judgement);
