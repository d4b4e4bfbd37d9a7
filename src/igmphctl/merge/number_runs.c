#include "igmphctl/merge/number_runs.h"

static int compare_to_end(const void *number, const void *run) {
    return COMPARE(*(const uint64_t *)number, ((const struct number_run *)run)->end);
}

/* Returns the place of the first run that reaches a number. */
static size_t seek(const struct number_runs *runs, uint64_t number) {
    return runs->count == 0 || runs->all[runs->count - 1].end < number
               ? runs->count
               : util_lower_bound(&number, runs->all, runs->count, sizeof(*runs->all),
                                  compare_to_end);
}

static void extend(struct number_run *run, const struct number_run *other) {
    run->first_s = other->first < run->first ? other->first_s : run->first_s;
    run->last_s = other->end >= run->end ? other->last_s : run->last_s;
    run->first = MIN(run->first, other->first);
    run->end = MAX(run->end, other->end);
}

int number_runs_add(struct number_runs *runs, struct number_run added) {
    const size_t index = seek(runs, added.first);
    if (index < runs->count && runs->all[index].first <= added.end) {
        struct number_run *run = &runs->all[index];
        extend(run, &added);
        while (index + 1 < runs->count && run[1].first <= run->end) {
            extend(run, run + 1);
            ARRAY_REMOVE(runs->all, runs->count, index + 1);
        }
        return 0;
    }
    if (ARRAY_RESERVE(runs->all, runs->capacity, runs->count + 1) < 0)
        return -ENOMEM;
    added.follows_drops |= index < runs->count && runs->all[index].follows_drops;
    memmove(runs->all + index + 1, runs->all + index, (runs->count++ - index) * sizeof(added));
    runs->all[index] = added;
    return 0;
}

void number_runs_forget(struct number_runs *runs, uint64_t number) {
    if (runs->count == 0)
        return;
    const size_t reaching = seek(runs, number);
    const size_t gone = MIN(reaching, runs->count - 1);
    runs->count -= gone;
    memmove(runs->all, runs->all + gone, runs->count * sizeof(*runs->all));
    struct number_run *smaller = runs->capacity > 64 && runs->count < runs->capacity / 8
                                     ? reallocarray(runs->all, runs->count, sizeof(*runs->all))
                                     : NULL;
    runs->capacity = smaller ? runs->count : runs->capacity;
    runs->all = smaller ? smaller : runs->all;
}

void number_runs_clear(struct number_runs *runs) {
    free(runs->all);
    *runs = (struct number_runs){0};
}
