#include "igmphctl/doctor/by_cause.h"

#include "igmphctl/doctor/remedies/remedy.h"
#include "lib/base/escape.h"

/* What a shell needs to repeat a part of the command line. */
struct echo {
    char *program, *files;
};

static void echo_clear(struct echo *echo) {
    free(echo->program);
    free(echo->files);
}

/* The files stand for the streams only if they are all there is, and can be read again. */
static int echo_make(struct echo *echo, const struct ctl *ctl) {
    const bool usual = strcmp(ctl->socket, VARLINK_RUNTIME_DIR "/" VARLINK_SOCKET_NAME) == 0;
    if (asprintf(&echo->program, "igmphctl%s%s", usual ? "" : " -s ",
                 usual ? "" : escape_shell(ctl->socket).text) < 0) {
        echo->program = NULL;
        return -ENOMEM;
    }
    if (ctl->file_count != 1 || ctl->argument_count + ctl->sources.count > 0 ||
        strcmp(ctl->files[0], "-") == 0 || strncmp(ctl->files[0], "/dev/", 5) == 0)
        return 0;
    const bool guessed = ctl->format == LIST_GUESS;
    if (asprintf(&echo->files, "-f %s%s%s%s", escape_shell(ctl->files[0]).text,
                 guessed ? "" : " --format ", guessed ? "" : list_format_name(ctl->format),
                 ctl->skips_bad ? " --skip-bad" : "") < 0)
        echo->files = NULL;
    return 0;
}

struct sorting {
    const struct stream *first;
    uint64_t *kinds; /* for each stream */
};

static int compare_kinds(const struct sorting *sorting, const struct stream *x,
                         const struct stream *y) {
    return x->link != y->link
               ? strcmp(x->link->name, y->link->name)
               : COMPARE(sorting->kinds[x - sorting->first], sorting->kinds[y - sorting->first]);
}

static int compare_streams(const void *a, const void *b, void *sorting) {
    const struct stream *x = *(const struct stream *const *)a;
    const struct stream *y = *(const struct stream *const *)b;
    const int by_kind = compare_kinds(sorting, x, y);
    return by_kind != 0 ? by_kind : COMPARE(x, y);
}

static int add_affected(struct by_cause *by_cause, const struct streams *streams) {
    if (ARRAY_RESERVE(by_cause->all, by_cause->capacity, by_cause->count + 1) < 0)
        return -ENOMEM;
    struct affected *affected = &by_cause->all[by_cause->count++];
    *affected = (struct affected){streams->all, streams->count, stages_of(streams->all[0])};
    int r = 0;
    for (size_t i = 0; r == 0 && i < affected->stages.count; i++) {
        const struct judgement *judgement = &affected->stages.all[i];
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
                  const struct ctl *ctl) {
    const struct trace *trace = &evidence->trace;
    CLEANUP(echo_clear) struct echo echo = {0};
    AUTO_FREE uint64_t *kinds = calloc(trace->count + 1, sizeof(*kinds));
    const struct stream **streams = by_cause->streams = calloc(trace->count + 1, sizeof(void *));
    if (!kinds || !streams || echo_make(&echo, ctl) < 0)
        return -ENOMEM;
    for (size_t i = 0; i < trace->count; i++) {
        const struct stages stages = stages_of(&trace->streams[i]);
        streams[i] = &trace->streams[i];
        kinds[i] = remedy_kind(streams[i], &stages);
    }
    struct sorting sorting = {trace->streams, kinds};
    qsort_r(streams, trace->count, sizeof(void *), compare_streams, &sorting);
    int r = 0;
    for (size_t first = 0, end = 0; r == 0 && first < trace->count; first = end) {
        while (end < trace->count && compare_kinds(&sorting, streams[first], streams[end]) == 0)
            end++;
        r = add_affected(
            by_cause, &(struct streams){streams + first, end - first,
                                        evidence->absence.text[0] ? NULL : echo.program, echo.files,
                                        message_string(evidence->configuration, "path")});
    }
    return r;
}

json_t *by_cause_list_groups(const struct affected *affected) {
    AUTO_SET struct group_set groups = {0};
    for (size_t i = 0; i < affected->count; i++) {
        const struct stream *stream = affected->streams[i];
        if (group_set_add_range(&groups,
                                (struct group_range){stream->channel.group, stream->channel.group,
                                                     stream->channel.source}) < 0)
            return NULL;
    }
    group_set_normalise(&groups);
    return groups_to_json(&groups);
}

void by_cause_clear(struct by_cause *by_cause) {
    for (size_t i = 0; i < by_cause->count; i++)
        for (size_t j = 0; j < STAGE_COUNT; j++)
            free(by_cause->all[i].remedies[j]);
    free(by_cause->all);
    free(by_cause->streams);
    *by_cause = (struct by_cause){0};
}
