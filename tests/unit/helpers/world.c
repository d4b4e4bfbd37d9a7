#include "world.h"

#include "lib/config/accepted.h"
#include "test.h"

#include <event2/event.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

static char directory[] = "/tmp/igmphd-test-XXXXXX";
static char config_path[sizeof(directory) + 16];
static int directory_fd = -1;

void world_write_config(const char *text) {
    FILE *file = fopen(config_path, "we");
    assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

void world_start(struct world *world, uint32_t slice_size) {
    struct config config;
    struct error error;
    world_write_config(world->config);
    config = CONFIG_EMPTY;
    assert_int_equal(config_load(&config, config_path, &error), 0);
    world->base = event_base_new();
    engine_init(&world->engine, config_path, directory, directory_fd);
    world->engine.slice_size = slice_size;
    const struct stored_fds stored = {
        .inherited = true, .parked_in = -1, .parked_out = -1, .divert_log = -1, .divert_owner = -1};
    assert_int_equal(engine_start(&world->engine, world->base, &config, &stored, &error), 0);
}

void world_stop(struct world *world) {
    engine_clear(&world->engine);
    event_base_free(world->base);
    client_holds_clear(&world->client);
}

void world_make(struct world *world, const char *config, uint32_t slice_size) {
    if (directory_fd < 0)
        skip();
    unlinkat(directory_fd, "state", 0);
    *world = (struct world){.config = config};
    world_start(world, slice_size);
}

static bool write_file(const char *path, const char *text) {
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CLOEXEC);
    return dprintf(fd, "%s", text) > 0;
}

/* Where that is not allowed, as in some package builders, the tests are skipped. */
int world_enter_namespace(UNUSED void **state) {
    char users[32];
    char groups[32];
    snprintf(users, sizeof(users), "0 %u 1", getuid());
    snprintf(groups, sizeof(groups), "0 %u 1", getgid());
    if (unshare(CLONE_NEWUSER | CLONE_NEWNET) < 0 || !write_file("/proc/self/setgroups", "deny") ||
        !write_file("/proc/self/uid_map", users) || !write_file("/proc/self/gid_map", groups))
        return 0;
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (ioctl(fd, SIOCSIFFLAGS, &(struct ifreq){.ifr_name = "lo", .ifr_flags = IFF_UP}) < 0 ||
        !mkdtemp(directory))
        return -1;
    snprintf(config_path, sizeof(config_path), "%s/igmphd.conf", directory);
    directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    log_open(LOG_EMERG);
    return MIN(directory_fd, 0);
}

int world_remove_directory(UNUSED void **state) {
    if (directory_fd < 0)
        return 0;
    accepted_remove(directory_fd);
    unlinkat(directory_fd, "state", 0);
    unlink(config_path);
    return rmdir(directory);
}
