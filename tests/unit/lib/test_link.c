/* Link messages that not every kernel can produce, for want of a bonding or VRF driver. */
#include "lib/linux/link.h"
#include "lib/linux/netlink.h"
#include "test.h"

#include <errno.h>
#include <net/if_arp.h>

static int parse(uint8_t family, uint32_t event, const char *role, struct link *link,
                 enum link_notice *notice) {
    struct ifinfomsg header = {.ifi_family = family,
                               .ifi_type = ARPHRD_ETHER,
                               .ifi_index = 7,
                               .ifi_flags = IFF_UP | IFF_RUNNING | IFF_MULTICAST};
    struct nl_msg *message = netlink_request(RTM_NEWLINK, 0, &header, sizeof(header));
    nla_put_string(message, IFLA_IFNAME, "bond0");
    nla_put_u32(message, IFLA_MTU, 1500);
    nla_put_u32(message, IFLA_EVENT, event);
    if (role) {
        nla_put_u32(message, IFLA_MASTER, 9);
        struct nlattr *info = nla_nest_start(message, IFLA_LINKINFO);
        nla_put_string(message, IFLA_INFO_SLAVE_KIND, role);
        nla_nest_end(message, info);
    }
    const int r = link_parse(nlmsg_hdr(message), link, notice);
    nlmsg_free(message);
    return r;
}

TEST(test_a_failover_is_a_notice_and_a_change_of_features_is_not) {
    struct link link;
    enum link_notice notice;
    assert_int_equal(parse(AF_UNSPEC, IFLA_EVENT_BONDING_FAILOVER, NULL, &link, &notice), 0);
    assert_true(notice == NOTICE_FAILOVER && link_is_usable(&link) && link.kind == LINK_ETHERNET);
    assert_string_equal(link.name, "bond0");
    assert_int_equal(parse(AF_UNSPEC, IFLA_EVENT_FEATURES, NULL, &link, &notice), 0);
    assert_false(notice);
}

TEST(test_a_bond_takes_the_frames_of_its_port_and_a_vrf_does_not) {
    struct link link;
    enum link_notice notice;
    assert_int_equal(parse(AF_UNSPEC, 0, "bond", &link, &notice), 0);
    assert_int_equal(link.master, 9);
    assert_int_equal(parse(AF_UNSPEC, 0, "vrf", &link, &notice), 0);
    assert_int_equal(link.master, 0);
    assert_int_equal(parse(AF_BRIDGE, 0, NULL, &link, &notice), -ENOMSG);
}

RUN_TESTS(CASE(test_a_failover_is_a_notice_and_a_change_of_features_is_not),
          CASE(test_a_bond_takes_the_frames_of_its_port_and_a_vrf_does_not))
