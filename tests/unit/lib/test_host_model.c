/*
 * Holds the host against a plain model written from the RFCs, over random events and for every
 * protocol. The model cannot know a random delay, so it checks that a timer starts exactly when
 * it should and within its window, and then adopts the value.
 */
#include "lib/igmp/random.h"
#include "simulation.h"

#define GROUPS 200
#define EVENTS 12000
#define FIRST IP(239, 1, 0, 0)

struct model_group {
    unsigned holds;
    bool delaying, just_joined, flag, leaving;
    uint64_t due_ms;
};

struct world {
    struct host host;
    enum protocol protocol;
    bool suppress;
    uint64_t random, now_ms, v1_until_ms;
    struct model_group groups[GROUPS];
};

static bool speaks_v2(const struct world *world) {
    return world->protocol == PROTOCOL_V2 && world->now_ms >= world->v1_until_ms;
}

static uint64_t real_due_ms(const struct world *world, uint32_t index) {
    struct table_entry entry;
    if (!table_find(&world->host.table, FIRST + index, &entry) || entry.due == TABLE_NEVER)
        return NEVER_MS;
    return world->now_ms + host_remaining_ms(&world->host, &entry);
}

static void start_timer(struct world *world, uint32_t index, uint32_t window_ms) {
    world->groups[index].delaying = true;
    world->groups[index].due_ms = real_due_ms(world, index);
    assert_in_range(world->groups[index].due_ms, world->now_ms, world->now_ms + window_ms);
}

static void join(struct world *world, uint32_t first, uint32_t last) {
    sim_join(&world->host, GROUP_SET_OF(FIRST + first, FIRST + last));
    for (struct model_group *group = world->groups + first; group <= world->groups + last; group++)
        if (group->holds++ == 0)
            *group = (struct model_group){1, true, true, group->flag, false, world->now_ms};
}

static void leave(struct world *world, uint32_t first, uint32_t last) {
    holds_release(&world->host, GROUP_SET_OF(FIRST + first, FIRST + last), HOLDER_RUNTIME);
    for (struct model_group *group = world->groups + first; group <= world->groups + last; group++)
        if (group->holds > 0 && --group->holds == 0) {
            const bool leaving = group->flag && speaks_v2(world);
            *group = (struct model_group){.flag = leaving, .leaving = leaving};
        }
}

static void query(struct world *world, uint32_t about, uint32_t response_ms) {
    const bool modern = world->protocol == PROTOCOL_V2 || world->protocol == PROTOCOL_V1_TOLERANT;
    uint32_t window_ms = modern && response_ms ? response_ms : 10000;
    if (world->protocol == PROTOCOL_V1_TOLERANT)
        window_ms = MIN(window_ms, 10000);
    if (response_ms == 0)
        world->v1_until_ms = world->now_ms + 400000;
    sim_query(&world->host, about, response_ms);
    for (uint32_t i = 0; i < GROUPS; i++) {
        const struct model_group *group = &world->groups[i];
        if (group->holds == 0 || (modern && response_ms && about && about != FIRST + i))
            continue;
        if (!group->delaying || (modern && group->due_ms > world->now_ms + window_ms))
            start_timer(world, i, window_ms);
    }
}

static void hear(struct world *world, uint32_t index) {
    struct model_group *group = &world->groups[index];
    const bool stops = world->suppress && group->delaying && !group->just_joined;
    assert_int_equal(sim_hear(&world->host, FIRST + index), stops);
    if (stops)
        group->delaying = group->flag = false;
}

static void expect_sent(struct world *world, const struct outgoing *message) {
    struct model_group *group = &world->groups[message->group - FIRST];
    if (group->leaving) {
        assert_true(message->type == 0x17 && speaks_v2(world));
        *group = (struct model_group){0};
        return;
    }
    assert_int_equal(message->type, speaks_v2(world) ? 0x16 : 0x12);
    assert_true(group->delaying && group->due_ms <= world->now_ms);
    group->delaying = false;
    group->flag = true;
    if (group->just_joined)
        start_timer(world, message->group - FIRST, 10000);
    group->just_joined = false;
}

/* Sends all that is due, through a link that refuses some of it. */
static void flush(struct world *world) {
    struct outgoing batch[16];
    for (size_t count; (count = host_take(&world->host, batch, ARRAY_LENGTH(batch))) > 0;) {
        const size_t sent = random_below(&world->random, (uint32_t)count + 1);
        host_put_back(&world->host, batch + sent, count - sent);
        for (size_t i = 0; i < sent; i++)
            expect_sent(world, &batch[i]);
    }
    for (struct model_group *group = world->groups; group < world->groups + GROUPS; group++) {
        assert_false(group->delaying && group->due_ms <= world->now_ms);
        assert_false(group->leaving && speaks_v2(world));
        if (group->leaving)
            *group = (struct model_group){0};
    }
}

static void flap(struct world *world) {
    host_go_offline(&world->host);
    assert_true(host_deadline_ms(&world->host) == NEVER_MS);
    host_announce(&world->host);
    world->v1_until_ms = 0;
    for (struct model_group *group = world->groups; group < world->groups + GROUPS; group++) {
        const bool held = group->holds > 0;
        *group = (struct model_group){group->holds,        held,  held,
                                      held && group->flag, false, world->now_ms};
    }
}

static void compare(const struct world *world) {
    uint64_t deadline_ms = NEVER_MS;
    size_t members = 0;
    for (uint32_t i = 0; i < GROUPS; i++) {
        const struct model_group *group = &world->groups[i];
        const uint64_t due_ms =
            group->delaying || group->leaving ? MAX(group->due_ms, world->now_ms) : NEVER_MS;
        assert_int_equal(host_is_member(&world->host, FIRST + i), group->holds > 0);
        assert_int_equal(real_due_ms(world, i), due_ms);
        deadline_ms = MIN(deadline_ms, due_ms);
        members += group->holds > 0;
    }
    assert_int_equal(world->host.members, members);
    assert_int_equal(MAX(host_deadline_ms(&world->host), world->now_ms), deadline_ms);
}

static void random_event(struct world *world) {
    const uint32_t first = random_below(&world->random, GROUPS);
    const uint32_t last = first + random_below(&world->random, GROUPS - first);
    const uint32_t dice = random_below(&world->random, 100);
    if (dice < 12)
        join(world, first, last);
    else if (dice < 27)
        leave(world, first, last);
    else if (dice < 42)
        query(world, dice % 2 ? FIRST + first : 0, dice == 27 ? 0 : 100 + last * 100);
    else if (dice < 62)
        hear(world, first);
    else if (dice < 80)
        flush(world);
    else if (dice < 81)
        flap(world);
    else
        host_advance(&world->host, world->now_ms += dice == 99 ? 200000 : first * 20);
}

TEST(test_every_protocol_agrees_with_the_model) {
    const uint64_t seed = test_seed();
    for (unsigned run = 0; run < 2 * PROTOCOL_V3; run++) {
        struct world world = {.protocol = run / 2, .suppress = run % 2, .random = seed + run};
        world.now_ms = START_MS;
        sim_start(&world.host, (struct host_settings){world.protocol, world.suppress}, run);
        for (int i = 0; i < EVENTS / (world.suppress ? 1 : 4); i++) {
            random_event(&world);
            compare(&world);
        }
        host_clear(&world.host);
    }
}

RUN_TESTS(CASE(test_every_protocol_agrees_with_the_model))
