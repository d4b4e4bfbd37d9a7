igmphctl(1)

# NAME

igmphctl - control the IGMP host daemon

# SYNOPSIS

*igmphctl* [*-s* _path_] [*-j*] _verb_ ...

# DESCRIPTION

*igmphctl* joins and leaves multicast groups through *igmphd*(8), and finds out why a stream does
not arrive. It needs access to the daemon's socket: be root or a member of the group _igmph_.

## Groups

```
239.1.1.1             one group
239.1.0.0/16          a block
239.1.1.1-239.1.1.50  a range
239.1.1.1+50          fifty groups in all
```

Items are split by spaces or commas, and a group named twice counts once. A range over 224.0.0.0
skips that address. 224.0.0.1 is always joined, and ranges pass over it. A request is all or
nothing.

## Interfaces

An interface is named with *-i*, or before or after the groups. The default is *DefaultInterface=*
from *igmphd.conf*(5), else the kernel's route for the groups, else the only link that is up. Groups
that are routed to different links are refused; the ends of up to 256 ranges are looked up. On a
port of a bridge or bond, use the master.

## Holders

A membership lives while it has a holder. A _config_ hold comes from *Join=*. A _runtime_ hold comes
from *join*, is counted, and lasts until *leave* or a reboot. A _client_ hold comes from
*join --hold* or *recv*, and ends with that command.

# OPTIONS

These may stand before or after the verb.

*-s*, *--socket* _path_
	The daemon's socket. The default is $IGMPHD_SOCKET, or /run/igmphd/control.sock.

*-j*, *--json*
	Print JSON. Fields are only ever added. Except for *send*, *recv* and *top*, they are those of
	the daemon's Varlink interface.

*-i*, *--interface* _name_
	The interface, for every verb that has one.

*-h*, *--help*
	Show help, for the verb if one is given.

*-V*, *--version*
	Show the version.

# VERBS

*join* [_options_] _groups_...
	Add a runtime hold on each group. It returns when the join is saved, the filter is programmed
	and delivery is set up.

	*-f*, *--file* _file_
		Read groups from _file_, or from standard input for *-*. Comments and encodings are as in
		*igmphd.conf*(5). It may be repeated.

	*--deliver*
		Let programs that only bind the port receive the groups.

	*--hold*
		Add a client hold instead, and stay in the foreground. If the daemon goes, exit with 3.

	*--wait*
		Also wait until every first report has left. On a terminal this is the default, with
		progress shown after a second.

	*--allow-missing*
		Accept an interface that does not exist yet.

*leave* [_options_] _groups_...
	Release one runtime hold on each group, and say if a membership persists. If there is no
	default interface, the only one that has the group is used. It takes *-f* like *join*.

	*--all*
		Release every runtime hold on the groups. No groups means all groups, and no interface
		means all interfaces.

	*--deliver*
		If a group has holds with and without delivery, release one with. The default is one
		without.

*list* [_groups_...]
	Show each membership: its state (_delaying_, _idle_, or _waiting_ for its link), the time to its
	next report, whether it is delivered, who reported it last, and its holders.

*status* [_interface_]
	Show each active interface: link, source address, protocol, filter (_exact_, _allmulti_ or
	_none_), querier and counters. The text leaves out error counters that are zero.

*reload*
	Read the configuration again, and apply the difference.

*send* [_options_] _group_:_port_ [_text_]
	Send UDP datagrams on one interface, which must have an address. The sender need not be a
	member, and with *-i* no daemon is needed. A _text_ of *-* is standard input. With no _text_,
	it sends standard input if that is not a terminal and *--count* is not given, and otherwise
	numbered probes.

	*--ttl* _n_
		The time to live. The default is 1.

	*--no-loop*
		Give no copy to members on this host.

	*--count* _n_
		Send _n_ datagrams. By default text goes once, and probes go on until interrupted.

	*--interval* _seconds_
		The time between datagrams. The default is 1, or 0 between pieces of standard input.

	*--size* _bytes_
		Pad probes to this size, or cut standard input, otherwise one datagram, into such pieces.

*recv* [_options_] _group_:_port_
	Hold a delivered membership, and print the source, size and payload of each datagram. Bytes
	that are not printable ASCII are escaped as in C, in JSON too. A summary ends the output. For
	probes it counts duplicates, reordering, and as lost the gaps between the first and last number
	seen from each of up to 32 senders.

	*--count* _n_
		Stop after _n_ datagrams.

	*--timeout* _seconds_
		Stop after this time. If nothing came, give the likely causes and exit with 1.

	*--raw*
		Write the payloads as they are, for a pipe.

*monitor* [_groups_...]
	Show the current state, with up to 256 memberships, and then a line for each query, report,
	suppression, join, leave and link change. A reader that is too slow is told how many events it
	missed.

*doctor* [_interface_]
	Give findings, each with its evidence and remedy, and exit with 1 if there is one. Notes need
	no action.

*top* [_options_] [_groups_...]
	Show the traffic that arrives in each joined group, and mark as silent those with none for 3 s.
	Bits are counted from the IP header on. It captures headers itself, which needs CAP_NET_RAW,
	and shows how many packets it missed. The keys are *s* (sort), *r* (reverse), the arrows, page
	keys, Home and End, and *q*.

	*--once*
		Print one sample and exit. *--json* implies it.

	*--interval* _seconds_
		The length of a sample. The default is 1.

	*--sort* _key_
		One of *bits* (the default), *packets*, *group* and *last*.

*metrics*
	Print the figures of *status* and the findings of *doctor* in the text format of Prometheus.

# COUNTERS

They count from when the interface became active.

*reports_sent*, *leaves_sent*, *queries_received*, *reports_received*
	Valid messages.

*reports_suppressed*
	Timers stopped by a neighbour's report.

*send_errors*
	Sends that the kernel refused. The daemon's own messages are sent again.

*socket_drops*
	Frames that the kernel dropped because the daemon did not read them in time.

*kernel_reports_withheld*, *kernel_reports_relayed*
	The kernel's own IGMP on a link with delivery: packets that lost records, and packets sent on.

*dropped_other_host*, *dropped_own_frame*
	Frames for another MAC address or a VLAN, and reports from our own address.

*dropped_bad_ip_header*, *dropped_bad_ip_checksum*, *dropped_fragment*, *dropped_too_short*, *dropped_bad_checksum*, *dropped_group_source*
	Malformed frames.

*dropped_other_type*
	Messages that the protocol in use does not know, such as newer hosts' reports.

*dropped_query_destination*, *dropped_query_group*
	Queries to an address that the protocol does not listen on, or about something not a group.

*dropped_report_mismatch*, *dropped_unicast_report*
	Reports not sent to their group, or sent to our own MAC address.

# ENVIRONMENT

*IGMPHD_SOCKET* names the socket. *NO_COLOR* turns off colour in *top*, which uses ASCII unless
the locale is UTF-8.

# EXIT STATUS

0 done; 1 refused or failed; 2 wrong usage; 3 the daemon is not reachable.

# EXAMPLES

Pull a channel list to a capture port for as long as the command runs:

```
igmphctl join eth1 --hold -f channels.txt
```

Test a path, with the first command on the receiver and the second on the sender:

```
igmphctl recv --timeout 15 239.1.1.1:5000
igmphctl send --ttl 8 --count 1000 --interval 0.01 239.1.1.1:5000
```

Feed the textfile collector of node_exporter:

```
igmphctl metrics > igmphd.new && mv igmphd.new igmphd.prom
```

# STANDARDS

*join* and *leave* are JoinHostGroup and LeaveHostGroup of RFC 1112 section 7.1. *send* follows
section 6.1.

# SEE ALSO

*igmphd*(8), *igmphd.conf*(5)
