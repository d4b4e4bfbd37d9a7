/*
 * Serves the page and the metrics of watch. It has a thread of its own, which sees only snapshots
 * and the record, and shares no lock with the capture, so that no client can cost a packet.
 */
#pragma once

#include "igmphctl/cli/cli.h"
#include "igmphctl/watch/web/listen_address.h"
#include "igmphctl/watch/web/snapshot.h"

struct web_server;

/* Binds the address. Requests wait for the first snapshot. `record_path` is the recorder's. */
int web_server_open(struct web_server **made, const struct web_address *address,
                    const char *record_path, struct cli *cli);

/* Has the server show the table as it is now. A NULL server is ignored. */
void web_server_publish(struct web_server *server, const struct channel_table *table,
                        struct snapshot_notes notes);

/* Stops a server, which may be NULL. */
void web_server_close(struct web_server *server);
