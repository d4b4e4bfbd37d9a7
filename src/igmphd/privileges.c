#include "igmphd/privileges.h"

#include <cap-ng.h>
#include <sys/prctl.h>

int privileges_check(struct error *error) {
    if (capng_get_caps_process() < 0)
        return FAIL(error, -EIO, "cannot read this process's capabilities");
    const bool raw = capng_have_capability(CAPNG_EFFECTIVE, CAP_NET_RAW);
    const bool admin = capng_have_capability(CAPNG_EFFECTIVE, CAP_NET_ADMIN);
    if (raw && admin)
        return 0;
    return FAIL(error, -EPERM, "missing %s%s%s; run as root, or: systemctl start igmphd",
                raw ? "" : "CAP_NET_RAW (for packet sockets)", raw || admin ? "" : " and ",
                admin ? "" : "CAP_NET_ADMIN (for the NIC's filter)");
}

int privileges_drop(struct error *error) {
    const bool may_bound = capng_have_capability(CAPNG_EFFECTIVE, CAP_SETPCAP);
    const capng_type_t sets = CAPNG_EFFECTIVE | CAPNG_PERMITTED | CAPNG_BOUNDING_SET;
    capng_clear(CAPNG_SELECT_BOTH);
    if (capng_update(CAPNG_ADD, sets, CAP_NET_RAW) < 0 ||
        capng_update(CAPNG_ADD, sets, CAP_NET_ADMIN) < 0 ||
        capng_apply(may_bound ? CAPNG_SELECT_BOTH : CAPNG_SELECT_CAPS) < 0 ||
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return FAIL(error, -EPERM, "cannot drop the capabilities that are not needed");
    return 0;
}
