/* What a writer of M3U playlists must know of their reader. */
#pragma once

#include "lib/groups/channel.h"

/* Turns any name into one that stays a title in an #EXTINF line, and is read back as it is. */
void m3u_fit_title(char out[NAME_TEXT_SIZE], const char *name);
