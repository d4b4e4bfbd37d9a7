sources += files(
  'ipv4.c',
  'kernel_groups.c',
  'kernel_join.c',
  'link.c',
  'links.c',
  'namespace.c',
  'netlink.c',
  'nic_filter.c',
  'packet.c',
  'proc_file.c',
  'socket.c',
  'sysctl.c',
)
