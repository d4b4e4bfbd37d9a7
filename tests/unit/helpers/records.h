/* Keeps a channel table's record in memory, without a thread and in simulated time. */
#pragma once

#include "igmphctl/watch/record/record_query.h"
#include "igmphctl/watch/record/record_store.h"
#include "test.h"

#define AUTO_RECORD CLEANUP(test_record_close)
#define AUTO_RESULT CLEANUP(record_result_clear)

struct test_record {
    struct record_cursor cursor;
    struct record_store store;
};

static inline struct test_record test_record_open(bool is_live) {
    return (struct test_record){{is_live}, {{.lock_fd = -1}, {1 << 26, 0, true}, !is_live}};
}

static inline void test_record_close(struct test_record *record) {
    record_file_close(&record->store.file);
}

/* Writes what is due. Returns how many entries that took. */
static inline size_t test_record_write(struct test_record *record,
                                       const struct channel_table *table, bool is_final) {
    size_t entries = 0;
    record_cursor_look(&record->cursor, table);
    for (int r = 1; r > 0;) {
        CLEANUP(record_batch_clear) struct record_batch batch = {0};
        struct error error;
        r = record_batch_take(&batch, &record->cursor, table, is_final);
        assert_true(r >= 0);
        if (record_store_write(&record->store, &batch, &batch, &error) < 0)
            fail_msg("%s", error.text);
        entries += batch.count;
    }
    return entries;
}

static inline struct record_result test_record_read(int64_t since_ms, int64_t until_ms) {
    struct record_result result = {0};
    struct error error;
    if (record_read(&result, NULL, (struct record_query){since_ms, until_ms, 0, true}, &error) < 0)
        fail_msg("%s", error.text);
    return result;
}
