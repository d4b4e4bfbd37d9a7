libraries = {}
foreach name : ['libevent_core', 'jansson', 'libsystemd', 'libnl-route-3.0', 'libnl-nf-3.0',
                'libnftnl', 'libcap-ng', 'zlib', 'libpcap', 'ncursesw']
  libraries += {name: dependency(name, include_type: 'system')}
endforeach

interface_file = files('varlink/io.igmphd.host.varlink')
interface_text = custom_target('interface_text.h', output: 'interface_text.h', capture: true,
  input: interface_file, command: [find_program('../scripts/embed'), '@INPUT@', 'interface_text'])

# Each layer: its name, its sources, the layers below it and the libraries that it uses.
layers = {}
foreach layer : [
  ['base', files('base/clock.c', 'base/error.c', 'base/escape.c', 'base/log.c', 'base/suggest.c',
                 'base/text.c', 'base/util.c'),
   [], ['libsystemd']],
  ['igmp', files('igmp/address.c', 'igmp/frame.c', 'igmp/group_set.c', 'igmp/group_text.c',
                 'igmp/holds.c', 'igmp/host.c', 'igmp/pacer.c', 'igmp/querier.c', 'igmp/relay.c',
                 'igmp/rules.c', 'igmp/table.c'),
   ['base'], []],
  ['net', files('net/delivery.c', 'net/divert.c', 'net/link.c', 'net/links.c', 'net/netlink.c',
                'net/nic_filter.c', 'net/packet.c', 'net/ruleset.c', 'net/socket.c', 'net/sysctl.c'),
   ['igmp'], ['libnl-route-3.0', 'libnl-nf-3.0', 'libnftnl']],
  ['varlink', files('varlink/client.c', 'varlink/dispatch.c', 'varlink/message.c',
                    'varlink/peer.c', 'varlink/server.c'),
   ['base'], ['libevent_core', 'jansson']],
  ['daemon', files('daemon/choose.c', 'daemon/config.c', 'daemon/config_parse.c',
                   'daemon/control.c', 'daemon/control_change.c', 'daemon/control_list.c',
                   'daemon/control_status.c', 'daemon/daemon.c', 'daemon/describe.c',
                   'daemon/health.c', 'daemon/health_checks.c', 'daemon/iface.c',
                   'daemon/iface_link.c', 'daemon/iface_run.c', 'daemon/memberships.c',
                   'daemon/monitor.c', 'daemon/port.c', 'daemon/port_delivery.c',
                   'daemon/port_filter.c', 'daemon/privileges.c', 'daemon/reconfigure.c',
                   'daemon/runtime_dir.c', 'daemon/service.c', 'daemon/session.c',
                   'daemon/settings.c', 'daemon/state.c', 'daemon/state_file.c',
                   'daemon/state_format.c') + [interface_text],
   ['net', 'varlink'], ['libcap-ng', 'zlib']],
  ['ctl', files('ctl/capture.c', 'ctl/change.c', 'ctl/list.c', 'ctl/metrics.c', 'ctl/monitor.c',
                'ctl/output.c', 'ctl/recv.c', 'ctl/request.c', 'ctl/screen.c', 'ctl/send.c',
                'ctl/status.c', 'ctl/top.c', 'ctl/traffic.c', 'ctl/udp.c', 'ctl/verbs.c'),
   ['igmp', 'varlink'], ['libpcap', 'ncursesw']],
]
  uses = [dependency('threads')]
  foreach name : layer[2]
    uses += layers[name]
  endforeach
  foreach name : layer[3]
    uses += libraries[name]
  endforeach
  layers += {layer[0]: declare_dependency(
    link_with: static_library(layer[0], layer[1], dependencies: uses),
    dependencies: uses, include_directories: include_directories('.'))}
endforeach

install_data(interface_file, install_dir: get_option('datadir') / 'igmphd')
