/* Scope-exit cleanup and the small helpers that every module needs. */
#pragma once

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b))) /* for qsort() */
#define PRINTF(string, first) __attribute__((format(printf, string, first)))
#define UNUSED __attribute__((unused))
#define CLEANUP(function) __attribute__((cleanup(function)))
#define AUTO_FREE CLEANUP(util_free)
#define AUTO_CLOSE CLEANUP(util_close)

/* In a function whose last named parameter is `format`: prints its arguments into `out`. */
#define FORMAT_ARGUMENTS(out, size, format)                                                        \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(out, size, format, arguments);                                                   \
        va_end(arguments);                                                                         \
    } while (0)

/* The time of an event that is not going to happen. */
#define NEVER_MS UINT64_MAX

#define UTIL_CACHE_LINE 64U

/* From this size on, util_grow() asks for huge pages. */
#define UTIL_HUGE_BYTES (4U << 20)

/* Frees *pointer. */
static inline void util_free(void *pointer) {
    free(*(void **)pointer);
}

/* Closes *fd unless it is negative, and sets it to -1. */
void util_close(int *fd);

/* Returns *fd and sets it to -1, to hand a descriptor out of an AUTO_CLOSE variable. */
static inline int util_take_fd(int *fd) {
    const int taken = *fd;
    *fd = -1;
    return taken;
}

/* Raises the limit on open descriptors as far as this process may. */
void util_raise_descriptor_limit(void);

/* For the macros below. `items` points to the pointer to an array. */
int util_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

/* Makes room for `needed` elements. Gives 0, or -ENOMEM with the array intact. */
#define ARRAY_RESERVE(items, capacity, needed)                                                     \
    ((needed) <= (capacity)                                                                        \
         ? 0                                                                                       \
         : util_grow(&(items), &(capacity), needed, sizeof(__typeof__(*(items)))))

/* Appends the last argument to an array. Gives 0, or -ENOMEM with the array intact. */
#define ARRAY_APPEND(items, count, capacity, ...)                                                  \
    (ARRAY_RESERVE(items, capacity, (count) + 1) < 0                                               \
         ? -ENOMEM                                                                                 \
         : ((items)[count] = (__VA_ARGS__), (count)++, 0))

/* Removes one element of an array, and keeps the order of the others. */
#define ARRAY_REMOVE(items, count, index)                                                          \
    memmove((items) + (index), (items) + (index) + 1,                                              \
            (--(count) - (index)) * sizeof(__typeof__(*(items))))

/* Points `each` at one element after another. The body must not move the array. */
#define FOR_EACH(each, items, count)                                                               \
    for (__typeof__(*(items)) *(each) = (items); (each) && (each) < (items) + (count); (each)++)

/* Allocates an array that may be large, uninitialised, or returns NULL. */
static inline void *util_array(size_t count, size_t item_size) {
    void *items = NULL;
    util_grow(&items, &(size_t){0}, MAX(count, 1), item_size);
    return items;
}

/* Like bsearch(), but returns the index of the first item that is not below `key`, or `count`. */
static inline size_t util_lower_bound(const void *key, const void *items, size_t count,
                                      size_t item_size,
                                      int (*compare)(const void *key, const void *item)) {
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (compare(key, (const char *)items + middle * item_size) > 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Returns the index that util_lower_bound() does, and gives how many items there equal `key`. */
static inline size_t util_equal_range(const void *key, const void *items, size_t count,
                                      size_t item_size,
                                      int (*compare)(const void *key, const void *item),
                                      size_t *equal) {
    const size_t first = util_lower_bound(key, items, count, item_size, compare);
    size_t end = first;
    while (end < count && compare(key, (const char *)items + end * item_size) == 0)
        end++;
    *equal = end - first;
    return first;
}

/* Does what qsort() does, and accepts an empty array that is NULL. */
static inline void util_sort(void *items, size_t count, size_t item_size,
                             int (*compare)(const void *a, const void *b)) {
    if (count > 0)
        qsort(items, count, item_size, compare);
}

/* Starts to load some bytes into the second cache, all at once. A bad address does no harm. */
static inline void util_prefetch(const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += UTIL_CACHE_LINE)
        __builtin_prefetch((const char *)bytes + at, 0, 2);
}

/* Reads a decimal number of at most `max`. No sign, space or other text is allowed. */
bool util_parse_number(const char *text, size_t length, uint32_t max, uint32_t *number);

/* Returns the ending of an English noun that counts `count` things. */
static inline const char *util_plural(uint64_t count) {
    return count == 1 ? "" : "s";
}
