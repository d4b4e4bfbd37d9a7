/* Counts the traffic of a capture file in a channel table. */
#pragma once

#include "igmphctl/capture/capture_file.h"
#include "igmphctl/cli/cli.h"
#include "igmphctl/watch/table/channel_table.h"

/* Gives the table the channels that the command names. `named` must outlast it. */
int file_table_list(struct channel_table *table, struct cli *cli, const struct group_set *named);

/* Reads the file, and remarks on what is odd in it. It finishes the table also after a failure. */
int file_table_count(struct channel_table *table, struct capture_file *file, struct error *error);
