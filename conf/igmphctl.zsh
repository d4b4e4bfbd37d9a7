#compdef igmphctl igmphd

local -a common=('(- *)'{-h,--help}'[show help]' '(- *)'{-V,--version}'[show the version]')

if [[ $service == igmphd ]]; then
  _arguments $common {-c,--config}'[configuration file]:file:_files' \
    '--runtime-dir[directory of the socket and state]:directory:_directories' \
    '--log-level[least urgent entries to log]:level:(error warning notice info debug)' \
    '--check[check the configuration and exit]'
  return
fi

local curcontext=$curcontext state line
local -a verbs=(
  'join:join groups' 'leave:undo one join of each group' 'list:list memberships'
  'save:keep the joins through a reboot'
  'status:show links, queriers and counters' 'reload:apply the configuration'
  'send:send datagrams to a group' 'recv:print the datagrams of a group'
  'monitor:follow events' 'doctor:say why a stream does not arrive'
  'top:show streams and silent channels' 'watch:count what each stream loses'
  'report:say how long each channel was out' 'scan:find channels and write a playlist'
  'measure:measure a switch' 'emulate:be many hosts on one link'
  'neighbours:list the queriers and the other hosts'
  'metrics:print metrics for Prometheus'
)
common+=({-s,--socket}'[socket of the daemon]:socket:_files' {-j,--json}'[print JSON]')
local -a interface=({-i,--interface}'[interface]:interface:_net_interfaces')
local -a file=('*'{-f,--file}'[read groups from a file]:file:_files'
  '--format[format of the files]:format:(plain m3u xspf sdp csv json dvblast smcroute scan)'
  '--skip-bad[take the good lines of a file with mistakes]')
local dry='--dry-run[only show the groups]'
local silence='--silence[time after which a stream is silent]:seconds'
local join='--join[join the groups meanwhile]' timeout='--timeout[time to run]:seconds'
local source='*--source[take this sender only]:address'
local pair='*--pair[the two legs of a pair]:A=B'
local rest='*:interface or groups:_net_interfaces' count='--count[number of datagrams]:count'

_arguments -C $common '1:verb:->verb' '*::argument:->argument' && return
if [[ $state == verb ]]; then
  _describe verb verbs
  return
fi
case $line[1] in
  join)
    _arguments $common $interface $file $dry $source $pair $rest '--deliver[deliver to ordinary sockets]' \
      '--hold[leave on exit]' '--wait[wait for the first reports]' \
      '--allow-missing[accept an interface that does not exist yet]' ;;
  leave)
    _arguments $common $interface $file $dry $source $pair $rest '--all[undo every join of the groups]' \
      '--deliver[undo a join made with --deliver]' ;;
  send)
    _arguments $common $interface $file $count '--ttl[time to live]:ttl' '--no-loop[no local copy]' \
      '--interval[time between datagrams]:seconds' '--size[size of a datagram]:bytes' \
      '--rate[datagrams a second for each group]:rate' '1:groups and port' '2::text' ;;
  recv)
    _arguments $common $interface $file $source $count $timeout \
      '--raw[write payloads as they are]' '1:group and port' ;;
  top)
    _arguments $common $interface $file $source $pair $rest '--once[print one sample]' \
      $join $timeout $silence \
      '--interval[length of a sample]:seconds' '--sort[order]:key:(bits packets group last loss)' ;;
  watch)
    _arguments $common $interface $file $source $pair $rest $join $timeout $silence \
      '--listen[serve a page and metrics]:address and port' '--read[read a capture]:file:_files' \
      '--allow-host[also serve the page for these names]:names' \
      '--record[keep the incidents in a file]:file:_files' '--keep[age to delete at]:days' \
      '--record-size[size of that file at most]:MiB' ;;
  report)
    _arguments $common $interface $file $source $pair $rest '--record[record to read]:file:_files' \
      '--since[start]:time:(today yesterday 24h 7d 30d)' '--until[end]:time:(today yesterday)' \
      '--incidents[list each incident]' '--csv[print CSV]' ;;
  scan)
    _arguments $common $interface $file $source $rest $timeout '--rate[joins a second]:rate' \
      {-o,--output}'[playlist to write]:file:_files' '--max-groups[groups at once]:count' \
      '--max-bits[bits a second at most]:rate' '--dwell[time to wait for a stream]:seconds' \
      '--sap[list what is announced]' ;;
  save) _arguments $common $interface $rest '--dry-run[only print what would be added]' ;;
  list) _arguments $common $interface $file $source $rest ;;
  monitor) _arguments $common $interface $file $source $rest $timeout ;;
  doctor)
    _arguments $common $interface $file $source $pair $rest $join $timeout '--all[all that is joined]' ;;
  measure)
    _arguments $common $interface $file $source $rest '--count[number of rounds]:count' \
      '--step[find the capacity in such steps]:groups' \
      '--timeout[time for a stream to start or stop]:seconds' \
      '--interval[silence after which a stream has stopped]:seconds' ;;
  emulate)
    _arguments $common $interface $file $source $rest $timeout '--hosts[number of hosts]:count' \
      '--address[first IP address]:address' '--mac[first MAC address]:address' \
      '--vlan[first VLAN, and perhaps +count]:vlan' '--rate[hosts that start in a second]:rate' \
      '--protocol[version of IGMP]:protocol:(v1 rfc1054 v1-tolerant v2 v3)' \
      '--no-suppress[let every host answer]' '--zap[time between changes]:seconds' \
      '--interval[silence after which a stream has stopped]:seconds' ;;
  neighbours) _arguments $common $interface $rest $timeout ;;
  status) _arguments $common $interface $rest ;;
  *) _arguments $common ;;
esac
