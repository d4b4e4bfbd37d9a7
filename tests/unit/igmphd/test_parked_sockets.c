/* Pipes stand in for the sockets: the reading end tells when the last copy of the other is gone. */
#include "igmphd/delivery/parked_sockets.h"
#include "lib/igmp/random.h"
#include "test.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define PIPES 400

struct world {
    int pair[2];
    struct parked_sockets parked;
    int pipes[PIPES][2];
};

static void open_pipe(struct world *world, size_t i, bool is_double) {
    assert_int_equal(pipe(world->pipes[i]), 0);
    assert_int_equal(parked_sockets_add(&world->parked, world->pipes[i][1], is_double), 0);
}

static void close_pipe(struct world *world, size_t i, bool urgent) {
    parked_sockets_remove(&world->parked, world->pipes[i][1], urgent);
    util_close(&world->pipes[i][1]);
}

static bool is_alive(const struct world *world, size_t i) {
    return poll(&(struct pollfd){world->pipes[i][0], POLLIN}, 1, 0) == 0;
}

static size_t count_alive(const struct world *world, size_t first, size_t end) {
    size_t count = 0;
    for (size_t i = first; i < end; i++)
        count += is_alive(world, i);
    return count;
}

static void settle(struct world *world) {
    while (parked_sockets_step(&world->parked, NULL, NULL))
        continue;
    assert_int_equal(world->parked.failure, 0);
}

static int count_parcels(const struct world *world) {
    int parcels;
    assert_int_equal(ioctl(world->pair[1], FIONREAD, &parcels), 0);
    return parcels;
}

static void world_start(struct world *world) {
    memset(world->pipes, -1, sizeof(world->pipes));
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, world->pair), 0);
    parked_sockets_init(&world->parked, world->pair[0], world->pair[1]);
}

/* What the end of a process does, and then the start of the next. */
static void crash(struct world *world) {
    for (size_t i = 0; i < PIPES; i++)
        util_close(&world->pipes[i][1]);
    parked_sockets_clear(&world->parked);
    parked_sockets_init(&world->parked, world->pair[0], world->pair[1]);
}

static void world_clear(struct world *world) {
    crash(world);
    for (size_t i = 0; i < PIPES; i++)
        util_close(&world->pipes[i][0]);
    util_close(&world->pair[0]);
    util_close(&world->pair[1]);
}

static void fill(struct world *world, size_t first, size_t end, bool is_double) {
    for (size_t i = first; i < end; i++)
        open_pipe(world, i, is_double);
    settle(world);
}

TEST(test_closed_sockets_stay_parked_only_up_to_a_quarter_of_the_others) {
    CLEANUP(world_clear) struct world world;
    world_start(&world);
    fill(&world, 0, PIPES, false);
    for (size_t i = 0; i < PIPES; i++) {
        close_pipe(&world, i, false);
        settle(&world);
        assert_in_range(count_alive(&world, 0, i + 1), 0, (PIPES - 1 - i) / 4);
    }
    assert_int_equal(count_parcels(&world), 0);
}

TEST(test_a_socket_that_still_has_an_effect_is_taken_out_at_once) {
    CLEANUP(world_clear) struct world world;
    world_start(&world);
    fill(&world, 0, PIPES, false);
    close_pipe(&world, 0, false);
    settle(&world);
    assert_true(is_alive(&world, 0));
    close_pipe(&world, 1, true);
    settle(&world);
    assert_false(is_alive(&world, 1));
}

TEST(test_sockets_that_come_one_by_one_are_gathered_into_few_parcels) {
    CLEANUP(world_clear) struct world world;
    world_start(&world);
    for (size_t i = 0; i < PIPES; i++) {
        fill(&world, i, i + 1, false);
        assert_in_range(count_parcels(&world), 1, 36);
    }
}

TEST(test_a_full_buffer_does_not_stop_a_rotation) {
    CLEANUP(world_clear) struct world world;
    world_start(&world);
    for (size_t i = 0; i < 30; i++)
        fill(&world, i, i + 1, false);
    assert_int_equal(setsockopt(world.pair[0], SOL_SOCKET, SO_SNDBUF, &(int){1}, sizeof(int)), 0);
    close_pipe(&world, 0, true);
    settle(&world);
    crash(&world);
    assert_true(!is_alive(&world, 0) && count_alive(&world, 1, 30) == 29);
}

TEST(test_a_crash_at_any_step_of_a_rotation_loses_no_socket) {
    uint64_t random = test_seed();
    for (int run = 0; run < 40; run++) {
        CLEANUP(world_clear) struct world world;
        world_start(&world);
        for (size_t first = 0, end; first < PIPES; first = end) {
            end = first + 1 + random_below(&random, 150);
            fill(&world, first, MIN(end, PIPES), false);
        }
        close_pipe(&world, 0, true);
        for (uint32_t steps = random_below(&random, 2 * PIPES); steps > 0; steps--)
            parked_sockets_step(&world.parked, NULL, NULL);
        crash(&world);
        assert_int_equal(count_alive(&world, 1, PIPES), PIPES - 1);
    }
}

TEST(test_doubles_are_parked_only_when_the_inherited_sockets_go) {
    CLEANUP(world_clear) struct world world;
    world_start(&world);
    fill(&world, 0, 100, false);
    crash(&world);
    fill(&world, 100, 200, true);
    fill(&world, 200, 210, false);
    crash(&world);
    assert_true(count_alive(&world, 0, 100) == 100 && count_alive(&world, 100, 210) == 10);
    fill(&world, 210, 300, true);
    parked_sockets_release_inherited(&world.parked);
    settle(&world);
    crash(&world);
    assert_true(count_alive(&world, 0, 210) == 0 && count_alive(&world, 210, 300) == 90);
}

RUN_TESTS(CASE(test_closed_sockets_stay_parked_only_up_to_a_quarter_of_the_others),
          CASE(test_a_socket_that_still_has_an_effect_is_taken_out_at_once),
          CASE(test_sockets_that_come_one_by_one_are_gathered_into_few_parcels),
          CASE(test_a_full_buffer_does_not_stop_a_rotation),
          CASE(test_a_crash_at_any_step_of_a_rotation_loses_no_socket),
          CASE(test_doubles_are_parked_only_when_the_inherited_sockets_go))
