sources += files(
  'bridge_members.c',
  'containers.c',
  'firewall.c',
  'firewall_legacy.c',
  'firewall_nft.c',
  'firewall_rules.c',
  'ip_counters.c',
  'link_drops.c',
  'multicast_routes.c',
  'socket_joins.c',
  'udp_sockets.c',
)
