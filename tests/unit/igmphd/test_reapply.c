/* A link comes or goes at each step of another change, and still ends up as it is configured. */
#include "failures.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "igmphd/engine/link_events.h"
#include "igmphd/engine/reapply_config.h"
#include "igmphd/engine/reload.h"
#include "lib/base/clock.h"
#include "test.h"
#include "world.h"

#include <event2/event.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>

#define THREE_GROUPS "[Interface cap*]\nJoin=239.0.0.0+3\n"

enum {
    PATIENCE_MS = 10000
};

/* The links are empty bridges, which come and go by being renamed. */
static void rename_link(const char *from, const char *to) {
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct ifreq request = {0};
    snprintf(request.ifr_name, IF_NAMESIZE, "%s", from);
    snprintf(request.ifr_newname, IF_NAMESIZE, "%s", to);
    if (if_nametoindex(from) == 0 && ioctl(fd, SIOCBRADDBR, request.ifr_name) < 0)
        skip();
    assert_int_equal(ioctl(fd, SIOCSIFNAME, &request), 0);
}

static void set_link(struct world *world, unsigned number, bool is_present) {
    static const char *const names[][2] = {{"off0", "cap0"}, {"off1", "cap1"}};
    rename_link(names[number][!is_present], names[number][is_present]);
    link_events_take_in(&world->engine);
}

static uint64_t held(const struct engine *engine, const char *name) {
    const struct iface *iface = ifaces_find(engine, name);
    return iface ? iface->host.held : 0;
}

static void await_held(struct world *world, const char *name, uint64_t count) {
    const uint64_t deadline_ms = clock_now_ms() + PATIENCE_MS;
    while (held(&world->engine, name) != count || !jobs_are_done(&world->engine)) {
        assert_true(clock_now_ms() < deadline_ms);
        event_base_loop(world->base, EVLOOP_NONBLOCK);
        poll(NULL, 0, 1);
    }
}

/* With slices of one, each turn is one step. Returns false if the jobs had fewer steps. */
static bool take_steps(struct engine *engine, unsigned count) {
    for (; count > 0 && !jobs_are_done(engine); count--)
        engine->job_task.run(engine->job_task.context);
    return !jobs_are_done(engine);
}

/* Returns once the files are read, so that no step is spent waiting for them. */
static void begin_reload(struct world *world, struct reload *reload, const char *config) {
    world_write_config(config);
    reload_begin(&world->engine, reload);
    do
        take_steps(&world->engine, 1);
    while (reload->reading.is_running);
}

TEST(test_a_link_that_appears_while_another_is_configured_gets_its_groups) {
    unsigned step = 0;
    for (bool is_busy = true; is_busy; step++) {
        struct world world;
        world_make(&world, THREE_GROUPS, 1);
        set_link(&world, 0, true);
        is_busy = take_steps(&world.engine, step);
        set_link(&world, 1, true);
        await_held(&world, "cap0", 3);
        await_held(&world, "cap1", 3);
        set_link(&world, 0, false);
        set_link(&world, 1, false);
        world_stop(&world);
    }
    assert_true(step > 10);
}

TEST(test_a_link_that_appears_during_the_reload_that_names_it_gets_its_groups) {
    unsigned step = 0;
    for (bool is_busy = true; is_busy; step++) {
        struct world world;
        struct reload reload = {0};
        world_make(&world, "", 1);
        begin_reload(&world, &reload, THREE_GROUPS);
        is_busy = take_steps(&world.engine, step);
        set_link(&world, 0, true);
        await_held(&world, "cap0", 3);
        set_link(&world, 0, false);
        world_stop(&world);
    }
    assert_true(step > 10);
}

static void assert_outcome_is_true(struct job *job) {
    const struct transaction *transaction = (struct transaction *)job;
    assert_int_equal(job->result, 0);
    assert_int_equal(held(job->engine, "cap0"), 3 + transaction->joins - transaction->leaves);
}

TEST(test_a_reload_does_what_it_has_surveyed_although_the_link_goes) {
    unsigned step = 0;
    for (bool is_busy = true; is_busy; step++) {
        struct world world;
        struct reload reload = {.transaction.job.done = assert_outcome_is_true};
        world_make(&world, THREE_GROUPS, 1);
        set_link(&world, 0, true);
        await_held(&world, "cap0", 3);
        begin_reload(&world, &reload, "[Interface cap*]\nJoin=239.0.0.2+3\n");
        is_busy = take_steps(&world.engine, step);
        set_link(&world, 0, false);
        await_held(&world, "cap0", 0);
        world_stop(&world);
    }
    assert_true(step > 10);
}

TEST(test_a_link_is_not_forgotten_among_more_names_than_are_remembered) {
    struct world world;
    world_make(&world, THREE_GROUPS, 1);
    set_link(&world, 0, true);
    assert_true(take_steps(&world.engine, 5));
    for (int i = 0; i < 100; i++)
        reapply_config_name(&world.engine, "other0");
    set_link(&world, 1, true);
    await_held(&world, "cap1", 3);
    set_link(&world, 0, false);
    set_link(&world, 1, false);
    world_stop(&world);
}

TEST(test_a_link_that_found_no_memory_is_tried_again) {
    struct world world;
    world_make(&world, THREE_GROUPS, 1);
    set_link(&world, 0, true);
    failures_arm(FAIL_ALLOCATION, 1, true);
    jobs_finish(&world.engine);
    assert_true(failures_disarm());
    assert_int_equal(held(&world.engine, "cap0"), 0);
    await_held(&world, "cap0", 3);
    set_link(&world, 0, false);
    world_stop(&world);
}

TEST(test_a_link_that_appears_during_a_stop_is_left_alone) {
    struct world world;
    world_make(&world, THREE_GROUPS, 1);
    engine_stop(&world.engine, STOP_FOR_GOOD);
    set_link(&world, 0, true);
    jobs_finish(&world.engine);
    assert_int_equal(held(&world.engine, "cap0"), 0);
    set_link(&world, 0, false);
    world_stop(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        CASE(test_a_link_that_appears_while_another_is_configured_gets_its_groups),
        CASE(test_a_link_that_appears_during_the_reload_that_names_it_gets_its_groups),
        CASE(test_a_reload_does_what_it_has_surveyed_although_the_link_goes),
        CASE(test_a_link_is_not_forgotten_among_more_names_than_are_remembered),
        CASE(test_a_link_that_found_no_memory_is_tried_again),
        CASE(test_a_link_that_appears_during_a_stop_is_left_alone),
    };
    return cmocka_run_group_tests(tests, world_enter_namespace, world_remove_directory);
}
