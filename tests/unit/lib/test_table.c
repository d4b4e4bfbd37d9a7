#include "lib/groups/table.h"
#include "lib/igmp/random.h"
#include "test.h"

#define KEYS 30000
#define AUTO_TABLE CLEANUP(table_clear)

struct model {
    bool present[KEYS];
    uint32_t due[KEYS];
    size_t count, visited;
    uint64_t random;
    uint32_t next_key, remove_percent;
};

static enum table_step mutate(struct table_entry *entry, void *context) {
    struct model *model = context;
    uint32_t *value = entry->value;
    assert_true(entry->key >= model->next_key && model->present[entry->key]);
    assert_int_equal(entry->due, model->due[entry->key]);
    assert_int_equal(value[2], entry->due == TABLE_NEVER ? 0 : entry->key);
    model->next_key = entry->key + 1;
    model->visited++;
    if (random_below(&model->random, 100) < model->remove_percent) {
        model->present[entry->key] = false;
        model->count--;
        return TABLE_REMOVE;
    }
    value[2] = entry->key;
    model->due[entry->key] = entry->due = random_below(&model->random, 1000);
    return TABLE_NEXT;
}

static void random_keys(struct model *model, struct group_set *keys) {
    const uint32_t longest = 1U << random_below(&model->random, 15);
    for (uint32_t n = 1 + random_below(&model->random, longest > 64 ? 3 : 300); n > 0; n--) {
        const uint32_t first = random_below(&model->random, KEYS);
        const uint32_t last = first + random_below(&model->random, longest);
        assert_int_equal(group_set_add(keys, first, MIN(last, KEYS - 1)), 0);
    }
    group_set_normalise(keys);
}

static void random_step(struct table *table, struct model *model) {
    AUTO_SET struct group_set keys = {0};
    random_keys(model, &keys);
    const uint32_t dice = random_below(&model->random, 10);
    const uint32_t due_min = dice % 2 ? 0 : random_below(&model->random, 1000);
    const uint32_t due_max = dice % 3 ? TABLE_NEVER : due_min + 100;
    size_t expected = 0;
    for (size_t i = 0; i < keys.count; i++)
        for (uint32_t key = keys.ranges[i].first; key <= keys.ranges[i].last; key++) {
            expected +=
                model->present[key] && model->due[key] >= due_min && model->due[key] <= due_max;
            if (dice < 2 && !model->present[key]) {
                model->present[key] = true;
                model->due[key] = TABLE_NEVER;
                model->count++;
            }
        }
    model->next_key = 0;
    model->visited = 0;
    model->remove_percent = random_below(&model->random, 3) * 50;
    if (dice < 2) {
        assert_int_equal(table_insert(table, &keys), 0);
    } else {
        table_visit_due(table, &keys, due_min, due_max, mutate, model);
        assert_int_equal(model->visited, expected);
    }
}

TEST(test_the_table_agrees_with_an_array) {
    static struct model model;
    AUTO_TABLE struct table table = {0};
    model.random = test_seed();
    for (int step = 0; step < 2500; step++) {
        random_step(&table, &model);
        uint32_t earliest = TABLE_NEVER;
        for (uint32_t key = 0; key < KEYS; key++)
            earliest = model.present[key] ? MIN(earliest, model.due[key]) : earliest;
        struct table_entry entry;
        const uint32_t key = random_below(&model.random, KEYS);
        assert_int_equal(table_find(&table, key, &entry), model.present[key]);
        assert_int_equal(table_earliest(&table), earliest);
        assert_int_equal(table.count, model.count);
    }
}

static enum table_step remove_entry(struct table_entry *entry, void *context) {
    (void)entry;
    (void)context;
    return TABLE_REMOVE;
}

/* Single keys, ascending, descending or scattered by the choice of `stride`. */
static void check_fill(uint32_t stride) {
    AUTO_TABLE struct table table = {0};
    for (uint32_t i = 1; i <= 50000; i++)
        assert_int_equal(table_insert(&table, ONE(i * stride)), 0);
    assert_in_range(table_bytes(&table) / table.count, 20, 44);
    for (uint32_t i = 1; i <= 50000; i++)
        if (i % 10 != 0)
            table_visit(&table, ONE(i * stride), remove_entry, NULL);
    assert_in_range(table_bytes(&table) / table.count, 20, 44);
    table_visit(&table, GROUP_SET_ALL, remove_entry, NULL);
    assert_int_equal(table_bytes(&table), 0);
}

TEST(test_nodes_stay_half_full_in_any_order_and_are_all_freed) {
    check_fill(1);
    check_fill(UINT32_MAX);
    check_fill(2654435761U);
}

TEST(test_a_range_fills_its_nodes_even_in_front_of_other_keys) {
    AUTO_TABLE struct table table = {0};
    assert_int_equal(table_insert(&table, GROUP_SET_OF(900000, 900009)), 0);
    assert_int_equal(table_insert(&table, GROUP_SET_OF(1, 100000)), 0);
    assert_in_range(table_bytes(&table) / table.count, 20, 21);
}

TEST(test_a_small_table_takes_little_and_keeps_its_entries_as_it_grows) {
    for (uint32_t wide = 0; wide < 2; wide++) {
        AUTO_TABLE struct table table = {.wide = wide};
        struct table_entry entry;
        for (uint32_t count = 1; count <= 70; count++) {
            const uint64_t key = TABLE_KEY(wide * (100 - count), 100 - count);
            assert_int_equal(table_insert_key(&table, key), 0);
            assert_true(table_find(&table, key, &entry));
            memset(entry.value, (int)count, TABLE_VALUE_SIZE);
            assert_true(count > 64 || table_bytes(&table) <= 8 + 48 * MAX(count, 2));
            for (uint32_t i = 1; i <= count; i++) {
                assert_true(table_find(&table, TABLE_KEY(wide * (100 - i), 100 - i), &entry));
                assert_int_equal(((const uint8_t *)entry.value)[TABLE_VALUE_SIZE - 1], i);
            }
        }
    }
}

RUN_TESTS(CASE(test_a_small_table_takes_little_and_keeps_its_entries_as_it_grows),
          CASE(test_the_table_agrees_with_an_array),
          CASE(test_nodes_stay_half_full_in_any_order_and_are_all_freed),
          CASE(test_a_range_fills_its_nodes_even_in_front_of_other_keys))
