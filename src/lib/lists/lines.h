/* The readers of single lines that mixed.c chooses from. */
#pragma once

#include "lib/lists/reader.h"

/* Reads groups, and then perhaps their name and a comment. `name` may be NULL. */
int plain_read_line(struct reader *reader, char *line, const char *name);

/* True if the line is one valid group, and nothing else. */
bool plain_is_bare_group(const char *line, uint32_t *group);

/* Returns where the comment of a plain line starts, or its end. */
const char *plain_find_comment(const char *line);

/* True if the line has the form of an output of DVBlast. */
bool dvblast_is_line(const char *line);

/* The title of an #EXTINF line, while it waits for its stream. Zeroed, there is none. */
struct m3u_title {
    char text[NAME_TEXT_SIZE + 1];
    unsigned line;
};

/* Reads a line that starts with '#', and keeps the title that it may have. */
void m3u_read_directive(struct reader *reader, char *line, struct m3u_title *title);

/* Notes a title that has got no stream, if one waits. */
void m3u_drop_title(struct reader *reader, struct m3u_title *title);
