#include "igmphd/store.h"

#include <linux/netlink.h>
#include <systemd/sd-daemon.h>

enum {
    STORED_COUNT = 4
};

/* A daemon of an earlier release may have stored them, so the names must stay. */
static const char *const names[STORED_COUNT] = {"vault-in", "vault-out", "divert-log",
                                                "divert-owner"};

static int *slot(struct store *store, size_t number) {
    struct stored_fds *stored = &store->stored;
    return (int *const[STORED_COUNT]){&stored->parked_in, &stored->parked_out, &stored->divert_log,
                                      &stored->divert_owner}[number];
}

static void close_stored(struct store *store) {
    for (size_t i = 0; i < STORED_COUNT; i++)
        util_close(slot(store, i));
}

static int *place_for(struct store *store, int fd, const char *name) {
    for (size_t i = 0; i < STORED_COUNT; i++)
        if (strcmp(name, names[i]) == 0)
            return slot(store, i);
    return sd_is_socket(fd, AF_UNIX, SOCK_STREAM, 1) > 0 ? &store->listen_fd : NULL;
}

int store_open(struct store *store, struct error *error) {
    *store = (struct store){-1, {-1, -1, -1, -1}};
    char **passed = NULL;
    const int count = sd_listen_fds_with_names(true, &passed);
    int r = MIN(count, 0);
    for (int i = 0; i < count; i++) {
        int *place = place_for(store, SD_LISTEN_FDS_START + i, passed[i]);
        if (place && *place < 0)
            *place = SD_LISTEN_FDS_START + i;
        else
            r = -EINVAL;
        free(passed[i]);
    }
    free(passed);
    store->stored.inherited = store->stored.parked_in >= 0 && store->stored.parked_out >= 0;
    store->is_kept = store->stored.inherited;
    return r < 0 ? FAIL(error, r, "socket activation must pass one listening UNIX stream socket")
                 : 0;
}

static int open_netfilter(void) {
    const struct sockaddr_nl address = {.nl_family = AF_NETLINK};
    AUTO_CLOSE int fd =
        socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_NETFILTER);
    return fd >= 0 && bind(fd, (const struct sockaddr *)&address, sizeof(address)) == 0
               ? util_take_fd(&fd)
               : -1;
}

/* systemd sets $FDSTORE from version 254 on, and our unit does for the earlier ones. */
static bool manager_has_room(void) {
    const char *text = getenv("FDSTORE");
    uint32_t room;
    return text && util_parse_number(text, strlen(text), UINT32_MAX, &room) && room >= STORED_COUNT;
}

void store_fill(struct store *store) {
    if (store->is_kept || !manager_has_room())
        return;
    int pair[2] = {-1, -1};
    close_stored(store);
    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair);
    store->stored = (struct stored_fds){pair[0], pair[1], open_netfilter(), open_netfilter()};
    store->is_kept = pair[0] >= 0;
    for (size_t i = 0; store->is_kept && i < STORED_COUNT; i++) {
        char message[64];
        sd_notifyf(false, "FDSTOREREMOVE=1\nFDNAME=%s", names[i]);
        snprintf(message, sizeof(message), "FDSTORE=1\nFDPOLL=0\nFDNAME=%s", names[i]);
        /* Without netfilter nothing can be diverted, but the rest of a handover still works. */
        store->is_kept =
            *slot(store, i) < 0 || sd_pid_notify_with_fds(0, false, message, slot(store, i), 1) > 0;
    }
    if (!store->is_kept)
        log_write(LOG_WARNING, LOG_ABOUT(DAEMON, NULL),
                  "cannot use systemd's descriptor store, so a restart will interrupt streams");
}

void store_close(struct store *store) {
    close_stored(store);
    util_close(&store->listen_fd);
}
