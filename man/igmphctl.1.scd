igmphctl(1)

# NAME

igmphctl - control the IGMP host daemon

# SYNOPSIS

*igmphctl* [*-s* _path_] [*-j*] _verb_ ...

# DESCRIPTION

*igmphctl* joins and leaves multicast groups through *igmphd*(8), finds a network's channels, finds out
why a stream does not arrive, counts what streams lose, and tests switches. To use the daemon's socket,
you must be root or a member of the group _igmph_.

## Groups

```
239.1.1.1             one group
239.1.0.0/16          a block
239.1.1.1-239.1.1.50  a range
239.1.1.1+50          fifty groups in all
```

A port may follow an item, as in 239.1.1.1:5000. The URL of a stream is an item too: udp://, rtp:// or
igmp://, or that of a relay with /udp/ or /rtp/ in its path.

Separate the items with spaces or commas. A group that is named twice counts once. A range may
include 224.0.0.0, which is not a group, and 224.0.0.1, which is always joined; both are skipped. If
any part of a command is refused, none of it is carried out.

## Sources

To receive from one sender only, write its address and *@* before any item, as in
198.51.100.7@232.1.1.0/24. An argument of the form _source_,_group_ means the same. A group may have
up to 1024 sources.

Each source of a group is joined and left by itself, so leave it as you joined it. While
the group is also joined without a source, every sender's datagrams are asked for. Only
*Protocol=v3* tells the network about the sources. With an older version, or under an older querier,
the group is reported without them, and *join* says so.

## Channels and streams

A _channel_ is what you ask for: a group, perhaps with a source, a port and a name. A _stream_ is what
arrives: one source, group and port on an interface. A channel without a port matches every port. The
network knows nothing of ports, so channels on one group are joined and left together.

Names come from the files of *-f*, which *igmphd-lists*(5) describes. Without *-f*, the verbs
*list*, *monitor*, *top*, *watch* and *doctor* take the names and ports from the files of *JoinFile=*. The
daemon does not keep those, so you must be able to read the files. If one has changed since the last
reload, the verb says so.

## Interfaces

Name the interface with *-i*, or write it before or after the groups. An alternative name of the link
works too, and stands for its main name. For a port of a bridge or bond, name the bridge or bond
instead. If you name none, the first of these is used:

. *DefaultInterface=* in *igmphd.conf*(5).
. The interface to which the kernel routes the group.
. The only link that is up.
. The interface to which the kernel routes the source.

If the groups are routed to different interfaces, *join*, *leave* and *--join* take each on its own, all
of them or none. The verbs that work on one link refuse such a list, and do not go by the source. So does
any verb whose daemon serves another network namespace.

Two interfaces, as in *-i eth0,eth1*, are for the legs of pairs; see *igmphd-pairs*(7).

## Holds

Several parties may want the same group. Each has a _hold_ on it, and the daemon stays in the group
until the last hold is released. There are three kinds:

_config_
	Made by *Join=*, *JoinDeliver=* or *JoinFile=* in the configuration. It ends when you remove the
	group there and reload.

_runtime_
	Made by *join*. It lasts until *leave* or a reboot, unless you *save* it. Two joins make two
	holds, which need two leaves.

_client_
	Made by *join --hold*, *recv*, *scan*, *measure* or the *--join* of another verb. It ends when that
	command does. If the daemon restarts, all but *measure* renew their holds, and under systemd the stream
	goes on without a gap.

# OPTIONS

These may stand before or after the verb.

*-s*, *--socket* _path_
	The daemon's socket. The default is $IGMPHD_SOCKET, or /run/igmphd/control.sock. In a network
	namespace that has an igmphd@_NAME_.service, it is that daemon's.

	If the daemon serves another network namespace, the interfaces are those there, and a warning says
	so. A verb that would capture, receive or send on a link of the same name here refuses.

*-j*, *--json*
	Print JSON. Later versions may add fields, but never remove one. The fields are those of the
	daemon's Varlink interface, except where the verb's own page describes them.

*-i*, *--interface* _name_
	The interface, for every verb that has one.

*-f*, *--file* _file_
	Read channels from _file_, or from standard input for *-*, for every verb that takes groups. A
	folder stands for the SDP files in it. The option may be repeated.

*--pair* _a_=_b_
	Two channels that are the legs of a pair, for *join*, *leave*, *top*, *watch*, *report* and *doctor*.
	The option may be repeated.

*--format* _format_
	The format of those files, if the guess is wrong.

*--skip-bad*
	Take the good lines of a file that has mistakes, and say how many were left out.

*--source* _address_
	Give this source to the groups that have none, for every verb that takes groups except *send*.
	The option may be repeated.

*-h*, *--help*
	Show help, for the verb if one is given.

*-V*, *--version*
	Show the version, as the verb *version* does.

# VERBS

*join*, *leave*, *save*
	Join and leave groups, and keep the joins through a reboot. See *igmphctl-join*(1).

*scan*
	Find the channels in a range of groups, and write a playlist. See *igmphctl-scan*(1).

*doctor*
	Say why a stream does not arrive. See *igmphctl-doctor*(1).

*top*
	Show the streams that arrive, and those that are damaged or silent. See *igmphctl-top*(1).

*watch*
	Count what each stream loses, day and night, and serve a page and metrics. See
	*igmphctl-watch*(1).

*report*
	Say how long each channel was out, from the record of *watch*. See *igmphctl-report*(1).

*send*, *recv*
	Send and receive test traffic. See *igmphctl-send*(1).

*measure*
	Measure a switch. See *igmphctl-measure*(1).

*emulate*
	Be many hosts on one link, and time their channel changes. See *igmphctl-emulate*(1).

*neighbours*
	List the queriers and the other hosts' groups. See *igmphctl-neighbours*(1).

*list* [_groups_...]
	Show each membership, with its state, the time until its next report, whether it is delivered,
	who reported it last, its holds and its sources. The state is _delaying_ while a report is
	scheduled, _idle_ while none is, and _waiting_ while the link cannot be used. In IGMPv3, only
	the report of a change counts as scheduled. *show* is another name for this verb.

	If files give the group names or ports, they are shown too. In JSON, _channels_ then has the
	_source_, _port_ and _name_ of each, and _name_ is the first name. *monitor* has the same fields.

*status* [_interface_]
	Show the link, source address, protocol, filter, querier and counters of each active interface.
	The filter is _exact_ if the card accepts only the joined groups, _allmulti_ if it accepts all
	multicast, and _none_ if the link has no filter. Error counters that are zero are shown only with
	*--json*.

*reload*
	Read the configuration again, and apply the difference. Notes say which settings changed, and
	what may be a mistake, such as a section for a link that does not exist.

*monitor* [*--timeout* _seconds_] [_groups_...]
	Show the interfaces and up to 256 memberships. Then print a line for each IGMP message that
	arrives or that the daemon sends, and for each join, leave and link change. If the output is read
	too slowly, events are dropped, and a line says how many. Events are chosen by their group,
	whatever source you name. It runs until it is interrupted, or the time is up.

	The daemon listens on an interface that you name even if nothing is joined there. If it can hear
	nothing, the first line says why. A snooping switch passes few of the neighbours' messages on to
	you, and the network card passes reports of version 1 and 2 only for groups in its filter.

*metrics*
	Print the figures of *status* and the findings of *doctor* in the text format of Prometheus. See
	*igmphd-metrics*(7).

# COUNTERS

They count from when the interface became active.

*reports_sent*, *leaves_sent*, *queries_received*, *reports_received*
	The valid messages of each kind. In IGMPv3, each frame sent counts as one report, whatever it
	says.

*reports_suppressed*
	Reports that were not sent, because a neighbour reported the group first.

*send_errors*
	Attempts to send that the kernel refused. The daemon sends its own messages again later.

*socket_drops*
	Frames that the kernel dropped because the daemon did not read them in time.

*local_leaves_undone*
	Leave messages that something else on this host sent for one of our groups. So that the switch
	would not stop the stream, the daemon withheld each, or answered it with a report at once.

*kernel_reports_withheld*, *kernel_reports_relayed*
	On a link with delivery, the kernel's own IGMP passes through the daemon. These count the packets
	from which it removed its own groups, and the packets that it sent on.

*dropped_other_host*, *dropped_own_frame*
	Frames for another MAC address or a VLAN, and reports from our own address.

*dropped_bad_ip_header*, *dropped_bad_ip_checksum*, *dropped_fragment*, *dropped_too_short*, *dropped_bad_checksum*, *dropped_group_source*
	Malformed frames.

*dropped_other_type*
	Messages that the protocol in use does not know, such as newer hosts' reports.

*dropped_query_destination*, *dropped_query_group*
	Queries to an address that the protocol does not listen on, or about an address that is not a
	group.

*dropped_report_mismatch*, *dropped_unicast_report*
	Reports not sent to their group, or sent to our own MAC address.

# SLOW READERS

A full pipe, or a terminal that was stopped with Ctrl-S, does not hold up *watch*, *top*, *recv*,
*send*, *scan*, *measure*, *emulate* or *neighbours*. When one of these ends, it leaves its groups first,
and then waits until its results have been read. A signal ends that wait, and the exit status is then 1. If a
signal has ended the verb, it waits only until the reader has taken nothing for 2 s.

Only the lines of progress, the events of *monitor* and the changes of a live *watch* are ever dropped.
They are counted, and a later line says how many were missed. The datagrams of *recv* wait in their
sockets, and *watch --read* waits for its reader.

# ENVIRONMENT

*IGMPHD_SOCKET* names the daemon's socket.

# EXIT STATUS

0 on success. 1 if the command was refused or failed. 2 if the command line is wrong. 3 if the daemon
cannot be reached, or is refused for its namespace. *join --hold*, *recv*, *scan* and *monitor* reconnect when the daemon goes, and exit with
3 only if none has answered for 5 s. *watch* waits for as long as it takes.

# EXAMPLES

Join two groups and a block, and see what is joined:

```
igmphctl join eth0 239.1.1.1 239.1.1.2 239.2.0.0/24
igmphctl list
```

Feed the textfile collector of node_exporter:

```
igmphctl metrics > igmphd.new && mv igmphd.new igmphd.prom
```

# SEE ALSO

*igmphctl-join*(1), *igmphctl-doctor*(1), *igmphctl-top*(1), *igmphctl-watch*(1), *igmphctl-report*(1),
*igmphctl-scan*(1), *igmphctl-send*(1), *igmphctl-measure*(1), *igmphctl-emulate*(1),
*igmphctl-neighbours*(1), *igmphd-lists*(5), *igmphd-pairs*(7), *igmphd.conf*(5), *igmphd*(8)
