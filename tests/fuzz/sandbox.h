/* A real daemon inside the fuzzer, in namespaces of its own that have only a loopback. */
#pragma once

#include "fuzz.h"
#include "igmphd/daemon.h"
#include "igmphd/engine/interfaces/ifaces.h"
#include "lib/varlink/server.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <unistd.h>

#define SANDBOX "/mnt"

static inline void sandbox_map(const char *path, unsigned id) {
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CLOEXEC);
    REQUIRE((id == UINT32_MAX ? dprintf(fd, "deny") : dprintf(fd, "0 %u 1", id)) > 0);
}

/* The runtime directory, which vanishes with the process. */
static int directory;

int LLVMFuzzerInitialize(const int *argc, char ***argv) {
    (void)argc;
    (void)argv;
    const unsigned uid = getuid();
    const unsigned gid = getgid();
    REQUIRE(unshare(CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWNET) == 0);
    sandbox_map("/proc/self/setgroups", UINT32_MAX);
    sandbox_map("/proc/self/uid_map", uid);
    sandbox_map("/proc/self/gid_map", gid);
    REQUIRE(mount("tmpfs", SANDBOX, "tmpfs", 0, NULL) == 0);
    signal(SIGPIPE, SIG_IGN);
    log_open(LOG_EMERG);
    directory = open(SANDBOX, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return 0;
}

static inline void sandbox_start(struct daemon *daemon) {
    struct config config;
    struct error error;
    config = CONFIG_EMPTY;
    config.max_memberships = 5000;
    daemon_init(daemon, SANDBOX "/no.conf", SANDBOX, directory);
    REQUIRE(daemon_start(daemon, &config, -1, NULL, &error) == 0);
}
