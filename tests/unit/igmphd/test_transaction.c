/*
 * Each allocation and each write of a transaction fails in turn, in a real engine that has a
 * network namespace to itself. The change must then be whole or absent, also after a restart.
 */
#include "failures.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/reload.h"
#include "igmphd/engine/request.h"
#include "lib/groups/group_text.h"
#include "test.h"
#include "world.h"

#include <unistd.h>

#define CONFIG_BEFORE                                                                              \
    "[Interface lo]\nProtocol=v3\nJoin=239.0.0.0+80 10.0.0.1@239.0.1.0+20\n"                       \
    "JoinDeliver=239.0.0.70+20 10.0.0.1@239.0.1.0+5\n"                                             \
    "[Interface gone0]\nJoin=239.0.0.1\n"
#define CONFIG_AFTER                                                                               \
    "[Daemon]\nMaxMemberships=90000\n"                                                             \
    "[Interface l*]\nProtocol=v2\n[Interface lo]\nJoin=10.0.0.1@239.0.0.0+150\n"                   \
    "[Interface lo]\nJoin=239.0.3.0+100\nJoinDeliver=239.0.0.85+20\n"                              \
    "[Interface new0]\nJoin=239.0.0.0+100\n"

typedef void request(struct engine *engine, struct transaction *transaction);

struct scenario {
    request *start; /* NULL for a reload */
    enum holder holder;
    const char *interface, *groups; /* NULL for a long list */
    bool needs_memory, needs_disk;  /* and is refused without */
};

static void read_groups(const char *text, struct group_set *groups) {
    struct error error;
    if (text)
        assert_int_equal(group_text_parse(groups, text, &error), 0);
    for (uint32_t i = 0; !text && i < 70000; i++)
        assert_int_equal(group_set_add(groups, IP(238, 0, 0, 0) + 2 * i, IP(238, 0, 0, 0) + 2 * i),
                         0);
    group_set_normalise(groups);
}

static int run(struct world *world, const struct scenario *scenario, struct group_set *groups) {
    struct reload reload = {0};
    struct transaction *transaction = &reload.transaction;
    if (scenario->start) {
        *transaction = (struct transaction){.holder = scenario->holder, .groups = groups};
        transaction->client = scenario->holder == HOLDER_CLIENT ? &world->client : NULL;
        snprintf(transaction->interface, IF_NAMESIZE, "%s", scenario->interface);
        scenario->start(&world->engine, transaction);
    } else {
        reload_begin(&world->engine, &reload);
    }
    jobs_finish(&world->engine);
    if (!scenario->start && transaction->job.result == 0)
        world->config = CONFIG_AFTER;
    if (scenario->start == request_leave_client)
        client_holds_clear(&world->client);
    return transaction->job.result;
}

/* It has holds of each kind, a pile of two runs, and leaves that wait. */
static void make_world(struct world *world, uint32_t slice_size) {
    static const struct scenario history[] = {
        {request_join, HOLDER_RUNTIME, "lo", "239.0.0.50+100 10.0.0.2@239.0.0.0+90"},
        {request_join, HOLDER_RUNTIME, "other0", "239.0.0.1"},
        {request_leave, HOLDER_RUNTIME, "lo", "239.0.0.140+10 10.0.0.2@239.0.0.80+10"},
        {request_join, HOLDER_CLIENT, "lo", "239.0.0.1 239.0.0.3 239.0.0.5 239.0.2.0+70"},
        {request_leave, HOLDER_CLIENT, "lo", "239.0.2.9"},
    };
    world_make(world, CONFIG_BEFORE, slice_size);
    for (size_t i = 0; i < ARRAY_LENGTH(history); i++) {
        AUTO_SET struct group_set groups = {0};
        read_groups(history[i].groups, &groups);
        assert_int_equal(run(world, &history[i], &groups), 0);
    }
    world_write_config(CONFIG_AFTER);
}

/* Checksums of what a restart keeps, and of all that is in memory. */
struct digest {
    uint64_t lasting, whole;
    const struct client_holds *client;
};

static void mix(uint64_t *sum, uint64_t value) {
    *sum = (*sum ^ value) * 0x100000001b3 + (*sum >> 29);
}

static enum table_step digest_entry(struct table_entry *entry, void *context) {
    struct digest *digest = context;
    const struct member *member = entry->value;
    assert_false(member->reserved);
    mix(&digest->whole, TABLE_KEY(entry->high, entry->key));
    mix(&digest->whole,
        member_holds(member) << 1 | client_holds_contains(digest->client, SOURCE_ANY, entry->key));
    if (member_holds(member) == 0)
        return TABLE_NEXT;
    mix(&digest->lasting, TABLE_KEY(entry->high, entry->key));
    mix(&digest->lasting, member_runtime_holds(member) << 16 | member_client_holds(member) << 2 |
                              (uint32_t)member->config_deliver << 1 | member->config);
    return TABLE_NEXT;
}

static struct digest digest_of(struct world *world) {
    struct digest digest = {.client = &world->client};
    mix(&digest.lasting, world->engine.config.max_memberships);
    for (size_t i = 0; i < world->engine.iface_count; i++) {
        struct iface *iface = world->engine.ifaces[i];
        assert_false(iface->pinned);
        mix(&digest.lasting, (uint64_t)iface->name[0] << 32 | state_log_settings_of(iface).number);
        mix(&digest.lasting, iface->host.held);
        table_visit_span(&iface->host.table, 0, UINT64_MAX, 0, TABLE_NEVER, digest_entry, &digest);
        table_visit_span(&iface->host.pairs, 0, UINT64_MAX, 0, TABLE_NEVER, digest_entry, &digest);
    }
    return digest;
}

static void assert_ends_as(struct world *world, struct digest expected) {
    const struct digest now = digest_of(world);
    assert_int_equal(now.lasting, expected.lasting);
    assert_int_equal(now.whole, expected.whole);
    jobs_tidy(&world->engine);
    jobs_finish(&world->engine);
    world_stop(world);
    world_start(world, SLICE_SIZE_MAX);
    assert_int_equal(digest_of(world).lasting, expected.lasting);
    world_stop(world);
}

/* Returns how often the change was refused. */
static unsigned fail_each(const struct scenario *scenario, enum failure_kind kind, bool lasts,
                          uint32_t slice_size) {
    struct digest after = {0};
    unsigned refusals = 0;
    for (unsigned number = 0;; number++) {
        struct world world;
        AUTO_SET struct group_set groups = {0};
        read_groups(scenario->groups, &groups);
        make_world(&world, slice_size);
        const struct digest before = digest_of(&world);
        const size_t size = world.engine.state_log.file.size;
        failures_arm(kind, number, lasts);
        const int r = run(&world, scenario, &groups);
        const bool has_failed = failures_disarm();
        if (number == 0)
            after = digest_of(&world);
        assert_int_not_equal(after.lasting, before.lasting);
        assert_true(r == 0 || (number > 0 && has_failed));
        if (r < 0)
            assert_in_range(lseek(world.engine.state_log.file.fd, 0, SEEK_END), 1, size);
        refusals += r < 0;
        assert_ends_as(&world, r < 0 ? before : after);
        if (!has_failed)
            return refusals;
    }
}

static void try_scenario(struct scenario scenario) {
    for (int lasts = 0; lasts < 2; lasts++) {
        const uint32_t slice_size = lasts ? 16 : SLICE_SIZE_MAX;
        if (scenario.groups)
            assert_int_equal(fail_each(&scenario, FAIL_ALLOCATION, lasts, slice_size) > 0,
                             scenario.needs_memory);
        assert_int_equal(fail_each(&scenario, FAIL_WRITE, lasts, slice_size) > 0,
                         scenario.needs_disk);
    }
}

TEST(test_a_join_is_whole_or_absent) {
    const char *groups = "239.0.0.100+200 10.0.0.2@239.0.0.70+150 10.0.0.3@239.0.0.0+200";
    try_scenario((struct scenario){request_join, HOLDER_RUNTIME, "lo", groups, true, true});
    try_scenario((struct scenario){request_join, HOLDER_RUNTIME, "new0", groups, true, true});
}

TEST(test_a_join_that_is_saved_in_parts_is_whole_or_absent) {
    try_scenario((struct scenario){request_join, HOLDER_RUNTIME, "new0", NULL, true, true});
}

TEST(test_a_leave_is_whole_or_absent) {
    try_scenario(
        (struct scenario){request_leave, HOLDER_RUNTIME, "lo", "239.0.0.60+70", true, true});
    try_scenario(
        (struct scenario){request_leave_all, HOLDER_RUNTIME, "", "239.0.0.0/24", true, true});
}

TEST(test_a_change_of_client_holds_needs_no_disk) {
    try_scenario((struct scenario){request_join, HOLDER_CLIENT, "lo", "239.0.2.0+300", true});
    try_scenario(
        (struct scenario){request_leave, HOLDER_CLIENT, "lo", "239.0.0.3 239.0.2.10+50", true});
}

TEST(test_the_holds_of_a_client_that_has_gone_are_released_whatever_fails) {
    try_scenario((struct scenario){request_leave_client, HOLDER_CLIENT, "lo", ""});
}

TEST(test_a_reload_is_whole_or_absent_on_every_interface) {
    try_scenario((struct scenario){.groups = "", .needs_memory = true});
}

TEST(test_a_request_that_cannot_be_saved_takes_no_record_of_another_with_it) {
    struct world world;
    struct record_position saving = {0};
    AUTO_SET struct group_set groups = {0};
    read_groups(NULL, &groups);
    make_world(&world, SLICE_SIZE_MAX);
    struct state_log *log = &world.engine.state_log;
    const struct iface *iface = world.engine.ifaces[0];
    const struct record join = state_log_record(iface->name, STATE_JOIN, 1, &groups);
    assert_int_equal(state_log_append_part(log, join, &saving), 1);
    state_log_note(log, state_log_settings_of(iface));
    const off_t size = lseek(log->file.fd, 0, SEEK_END);
    failures_arm(FAIL_WRITE, 1, true);
    assert_true(state_log_append_part(log, join, &saving) < 0 && failures_disarm());
    assert_int_equal(lseek(log->file.fd, 0, SEEK_END), size);
    assert_ends_as(&world, digest_of(&world));
}

TEST(test_a_stop_does_not_compact_away_the_joins_that_the_next_start_resumes) {
    const struct scenario join = {request_join, HOLDER_RUNTIME, "new0", "238.0.0.0/15"};
    struct world world;
    AUTO_SET struct group_set groups = {0};
    read_groups(join.groups, &groups);
    world_make(&world, CONFIG_BEFORE, SLICE_SIZE_MAX);
    assert_int_equal(run(&world, &join, &groups), 0);
    const uint64_t joined = digest_of(&world).lasting;
    engine_stop(&world.engine, STOP_FOR_GOOD);
    engine_continue_stopping(&world.engine);
    assert_int_equal(ifaces_totals(&world.engine).members, 0);
    jobs_tidy(&world.engine);
    world_stop(&world);
    world_start(&world, SLICE_SIZE_MAX);
    assert_int_equal(digest_of(&world).lasting, joined);
    world_stop(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        CASE(test_a_join_is_whole_or_absent),
        CASE(test_a_join_that_is_saved_in_parts_is_whole_or_absent),
        CASE(test_a_leave_is_whole_or_absent),
        CASE(test_a_change_of_client_holds_needs_no_disk),
        CASE(test_the_holds_of_a_client_that_has_gone_are_released_whatever_fails),
        CASE(test_a_reload_is_whole_or_absent_on_every_interface),
        CASE(test_a_request_that_cannot_be_saved_takes_no_record_of_another_with_it),
        CASE(test_a_stop_does_not_compact_away_the_joins_that_the_next_start_resumes),
    };
    return cmocka_run_group_tests(tests, world_enter_namespace, world_remove_directory);
}
