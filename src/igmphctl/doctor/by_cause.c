#include "igmphctl/doctor/by_cause.h"

#include "igmphctl/doctor/remedies/remedy.h"
#include "lib/base/escape.h"

/* Returns igmphctl, with what a shell needs to reach the same daemon. */
static char *program_to_paste(const struct cli *cli) {
    const bool usual = strcmp(cli->socket, VARLINK_RUNTIME_DIR "/" VARLINK_SOCKET_NAME) == 0;
    return text_format(usual ? "igmphctl" : "igmphctl -s %s", escape_shell(cli->socket).text);
}

/* The files stand for the streams only if they are all there is, and can be read again. */
static char *files_to_paste(const struct cli *cli) {
    if (cli->file_count != 1 || cli->argument_count + cli->sources.count > 0 ||
        strcmp(cli->files[0], "-") == 0 || strncmp(cli->files[0], "/dev/", 5) == 0)
        return NULL;
    const bool guessed = cli->format == LIST_GUESS;
    return text_format("-f %s%s%s%s", escape_shell(cli->files[0]).text, guessed ? "" : " --format ",
                       guessed ? "" : list_format_name(cli->format),
                       cli->skips_bad ? " --skip-bad" : "");
}

struct cause_order {
    const struct traced_stream *first;
    uint64_t *kinds; /* for each stream */
};

static int compare_kinds(const struct cause_order *order, const struct traced_stream *x,
                         const struct traced_stream *y) {
    return x->link != y->link
               ? strcmp(x->link->name, y->link->name)
               : COMPARE(order->kinds[x - order->first], order->kinds[y - order->first]);
}

static int compare_streams(const void *a, const void *b, void *order) {
    const struct traced_stream *x = *(const struct traced_stream *const *)a;
    const struct traced_stream *y = *(const struct traced_stream *const *)b;
    const int by_kind = compare_kinds(order, x, y);
    return by_kind != 0 ? by_kind : COMPARE(x, y);
}

static int add_affected(struct by_cause *by_cause, const struct same_cause *streams) {
    if (ARRAY_RESERVE(by_cause->all, by_cause->capacity, by_cause->count + 1) < 0)
        return -ENOMEM;
    struct cause_group *affected = &by_cause->all[by_cause->count++];
    *affected = (struct cause_group){streams->all, streams->count, stages_of(streams->all[0])};
    int r = 0;
    for (size_t i = 0; r == 0 && i < affected->stages.count; i++) {
        const struct stage_verdict *judgement = &affected->stages.all[i];
        size_t size;
        if (judgement->cause >= CAUSE_UNCHECKED)
            continue;
        FILE *out = open_memstream(&affected->remedies[i], &size);
        if (!out)
            return -ENOMEM;
        by_cause->findings++;
        r = remedy_write(out, streams, &affected->stages, judgement);
        r = fclose(out) == 0 ? r : -ENOMEM;
    }
    return r;
}

int by_cause_make(struct by_cause *by_cause, const struct evidence *evidence,
                  const struct cli *cli) {
    const struct trace *trace = &evidence->trace;
    AUTO_FREE char *program = program_to_paste(cli);
    AUTO_FREE char *files = files_to_paste(cli);
    AUTO_FREE uint64_t *kinds = calloc(trace->count + 1, sizeof(*kinds));
    const struct traced_stream **streams = by_cause->streams =
        calloc(trace->count + 1, sizeof(void *));
    if (!kinds || !streams || !program)
        return -ENOMEM;
    for (size_t i = 0; i < trace->count; i++) {
        const struct stages stages = stages_of(&trace->streams[i]);
        streams[i] = &trace->streams[i];
        kinds[i] = remedy_kind(streams[i], &stages);
    }
    struct cause_order order = {trace->streams, kinds};
    qsort_r(streams, trace->count, sizeof(void *), compare_streams, &order);
    int r = 0;
    for (size_t first = 0, end = 0; r == 0 && first < trace->count; first = end) {
        while (end < trace->count && compare_kinds(&order, streams[first], streams[end]) == 0)
            end++;
        r = add_affected(by_cause,
                         &(struct same_cause){streams + first, end - first,
                                              evidence->no_daemon.text[0] ? NULL : program, files,
                                              message_string(evidence->configuration, "path")});
    }
    return r;
}

json_t *by_cause_list_groups(const struct cause_group *affected) {
    AUTO_SET struct group_set groups = {0};
    for (size_t i = 0; i < affected->count; i++) {
        const struct traced_stream *stream = affected->streams[i];
        if (group_set_add_range(&groups,
                                (struct group_range){stream->channel.group, stream->channel.group,
                                                     stream->channel.source}) < 0)
            return NULL;
    }
    group_set_normalise(&groups);
    return message_groups(&groups);
}

void by_cause_clear(struct by_cause *by_cause) {
    for (size_t i = 0; i < by_cause->count; i++)
        for (size_t j = 0; j < STAGE_COUNT; j++)
            free(by_cause->all[i].remedies[j]);
    free(by_cause->all);
    free(by_cause->streams);
    *by_cause = (struct by_cause){0};
}
