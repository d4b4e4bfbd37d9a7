/* What the page is told from the record: the history of all channels, or the incidents of one. */
#pragma once

#include "igmphctl/watch/record/record_query.h"

#include <event2/keyvalq_struct.h>

struct history_request {
    const char *record_path; /* or NULL, for the record in memory */
    struct record_query query;
    bool as_csv;
};

/* Reads "days" and "channel" of a URL, for the time up to `now_s`. False if either is wrong. */
bool history_request_read(struct history_request *request, const struct evkeyvalq *parameters,
                          double now_s);

/* Serves as a body_printer for a struct history_request. It waits for the disk. */
int history_reply_print(FILE *out, void *context);
