#include "igmphctl/watch/record/recorder.h"

#include "lib/base/clock.h"
#include "lib/base/thread.h"

#define TAKE_EVERY_MS 2500U    /* so at every third sample; with the delay, a crash loses 8 s */
#define FILE_TAKE_EVERY_S 30.0 /* of a file's own time, which passes much faster */
#define BACKLOG_MAX (32U << 20)
#define FILE_BACKLOG (2U << 20)
#define SLOW_MS 5000U

struct recorder {
    struct record_cursor cursor; /* this and the next belong to the thread that captures */
    uint64_t take_at_ms;
    struct record_store store; /* this belongs to the thread that writes */
    pthread_t thread;
    bool is_running;

    pthread_mutex_t lock; /* over all below; it is never held while the disk is used */
    pthread_cond_t has_news;
    struct record_batch *first, *last;
    size_t backlog_bytes;
    uint64_t waiting_since_ms; /* of the first batch */
    bool has_untried, needs_run, is_ending;
    struct recorder_status status;
};

static void free_through(struct recorder *recorder, const struct record_batch *last) {
    for (bool is_last = !last; !is_last;) {
        struct record_batch *batch = recorder->first;
        is_last = batch == last;
        recorder->first = batch->next;
        recorder->backlog_bytes -= record_batch_bytes(batch);
        record_batch_clear(batch);
        free(batch);
    }
    recorder->last = recorder->first ? recorder->last : NULL;
    recorder->waiting_since_ms = clock_now_ms();
}

/* After a failure the batches stay, and are tried again with the next that comes. */
static void write_backlog(struct recorder *recorder) {
    struct record_store *store = &recorder->store;
    const struct record_batch *first = recorder->first;
    const struct record_batch *last = recorder->last;
    struct error error;
    recorder->has_untried = false;
    pthread_mutex_unlock(&recorder->lock);
    const int r = first ? record_store_write(store, first, last, &error) : 0;
    pthread_mutex_lock(&recorder->lock);
    recorder->status.note = store->file.note;
    error_format(&recorder->status.trouble, "%s", r < 0 ? error.text : "");
    if (r == 0) {
        recorder->needs_run |= !store->progress.has_run;
        recorder->status.missed_s += store->progress.skipped_s;
        store->progress.skipped_s = 0;
        free_through(recorder, last);
    }
    pthread_cond_broadcast(&recorder->has_news);
}

static void *write_until_end(void *context) {
    struct recorder *recorder = context;
    pthread_setname_np(pthread_self(), "record");
    thread_give_way();
    pthread_mutex_lock(&recorder->lock);
    while (recorder->has_untried || !recorder->is_ending) {
        if (recorder->has_untried)
            write_backlog(recorder);
        else
            pthread_cond_wait(&recorder->has_news, &recorder->lock);
    }
    pthread_mutex_unlock(&recorder->lock);
    return NULL;
}

int recorder_open(struct recorder **made, const char *path, struct record_limits limits,
                  bool is_live, struct error *error) {
    struct recorder *recorder = *made = malloc(sizeof(*recorder));
    if (!recorder)
        return FAIL_MEMORY(error);
    *recorder = (struct recorder){{is_live},
                                  .store = {{.lock_fd = -1}, limits, path && !is_live},
                                  .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .has_news = PTHREAD_COND_INITIALIZER};
    int r = path ? record_file_claim(&recorder->store.file, path, error) : 0;
    if (r == 0 && (r = thread_start(&recorder->thread, write_until_end, recorder)) < 0)
        error_format(error, "%s", strerror(-r));
    if (r < 0)
        error_prefix(error, "cannot record in %.300s: ", path ? path : "memory");
    recorder->is_running = r == 0;
    return r;
}

const char *recorder_path(const struct recorder *recorder) {
    return recorder ? recorder->store.file.path : NULL;
}

static bool is_slow(const struct recorder *recorder) {
    return recorder->store.file.path && recorder->first &&
           recorder->waiting_since_ms + SLOW_MS <= clock_now_ms();
}

/* A capture file is read faster than any disk writes, so it waits unless the disk does badly. */
static bool has_room(struct recorder *recorder, size_t channel_count) {
    pthread_mutex_lock(&recorder->lock);
    while (!recorder->cursor.is_live && recorder->backlog_bytes >= FILE_BACKLOG &&
           !recorder->status.trouble.text[0] && !is_slow(recorder)) {
        const struct timespec until = clock_timespec(clock_now_ns() + NS_PER_S);
        pthread_cond_clockwait(&recorder->has_news, &recorder->lock, CLOCK_MONOTONIC, &until);
    }
    const bool is_full =
        recorder->backlog_bytes >= BACKLOG_MAX + channel_count * RECORD_CHANNEL_BYTES;
    recorder->cursor.has_run &= !recorder->needs_run;
    recorder->needs_run = false;
    pthread_mutex_unlock(&recorder->lock);
    return !is_full;
}

/* Returns true if a further batch is due. A batch that is dropped leaves its time unwatched. */
static bool take_batch(struct recorder *recorder, const struct channel_table *table,
                       bool is_final) {
    const bool is_wanted = has_room(recorder, table->channel_count);
    CLEANUP(record_batch_clear) struct record_batch taken = {0};
    const int r = record_batch_take(&taken, &recorder->cursor, table, is_final);
    struct record_batch *batch = r >= 0 && is_wanted ? malloc(sizeof(*batch)) : NULL;
    pthread_mutex_lock(&recorder->lock);
    if (batch) {
        *batch = taken;
        taken = (struct record_batch){0};
        recorder->waiting_since_ms = recorder->first ? recorder->waiting_since_ms : clock_now_ms();
        *(recorder->last ? &recorder->last->next : &recorder->first) = batch;
        recorder->last = batch;
        recorder->backlog_bytes += record_batch_bytes(batch);
    } else {
        recorder->cursor.has_run = false;
        recorder->status.missed_s += taken.length_s;
    }
    recorder->has_untried = true;
    pthread_cond_broadcast(&recorder->has_news);
    pthread_mutex_unlock(&recorder->lock);
    return r > 0;
}

void recorder_follow(struct recorder *recorder, const struct channel_table *table) {
    if (!recorder || table->clock.start_s == 0)
        return;
    record_cursor_look(&recorder->cursor, table);
    if (clock_now_ms() < recorder->take_at_ms &&
        table->clock.counted_s < recorder->cursor.taken_s + FILE_TAKE_EVERY_S)
        return;
    recorder->take_at_ms = clock_now_ms() + TAKE_EVERY_MS;
    while (take_batch(recorder, table, false))
        continue;
}

static void end_thread(struct recorder *recorder) {
    pthread_mutex_lock(&recorder->lock);
    recorder->is_ending = true;
    pthread_cond_broadcast(&recorder->has_news);
    pthread_mutex_unlock(&recorder->lock);
    if (recorder->is_running)
        pthread_join(recorder->thread, NULL);
    recorder->is_running = false;
}

void recorder_finish(struct recorder *recorder, const struct channel_table *table) {
    if (!recorder)
        return;
    record_cursor_look(&recorder->cursor, table);
    while (take_batch(recorder, table, true))
        continue;
    end_thread(recorder);
}

struct recorder_status recorder_status(struct recorder *recorder) {
    struct recorder_status status = {0};
    if (!recorder)
        return status;
    pthread_mutex_lock(&recorder->lock);
    status = recorder->status;
    if (!status.trouble.text[0] && is_slow(recorder))
        error_format(&status.trouble, "the disk is slow");
    pthread_mutex_unlock(&recorder->lock);
    return status;
}

void recorder_close(struct recorder *recorder) {
    if (!recorder)
        return;
    end_thread(recorder);
    free_through(recorder, recorder->last);
    record_file_close(&recorder->store.file);
    free(recorder);
}
