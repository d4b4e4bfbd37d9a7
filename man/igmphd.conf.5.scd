igmphd.conf(5)

# NAME

igmphd.conf - configuration of the IGMP host daemon

# SYNOPSIS

/etc/igmphd/igmphd.conf++
/etc/igmphd/igmphd.conf.d/\*.conf

# DESCRIPTION

The main file is read first, then the drop-ins in the order of their names. Each line is a section
header or _Key_=_value_. Letter case does not matter in keys, section types and keywords. Blanks
around them, quotes around a value and a comma after it are ignored. A comment runs from *#* or *;*
to the end of the line; a *;* in front of an address is refused as ambiguous. Files may be UTF-8,
UTF-16, UTF-32 or Latin-1, with any line ends, and lines may be of any length.

*igmphd --check* checks the files. *igmphctl reload* applies the difference: groups that stay see
no report and no change of the filter, and runtime joins stay. Every key can be changed in this
way. A file with a mistake is refused whole, with its name, the line and the cause.

# [DAEMON] SECTION

*DefaultInterface=*_name_
	The interface for requests that name none. See *igmphctl*(1) for the default.

*MaxMemberships=*_number_
	Past this many memberships on all interfaces, a join is refused. From 1 to 16777216; the
	default is 4194304.

# [INTERFACE NAME] SECTIONS

_NAME_ is a name, or a glob with *\**, *?* or *[...]*. A name is active even while no link has it.
A glob applies to the links that exist, now or later, except the loopback. Where several sections
match, each adds to *Join=*, and later ones override the other keys.

*Join=*_groups_
	Groups to keep, as in *igmphctl*(1). It may be repeated.

*Deliver=*yes|no
	Deliver every membership on the interface to ordinary sockets. Choose it for programs that bind
	a port but do not join. Packet capture does not need it. The daemon then holds a kernel
	membership too, and keeps the kernel's own reports for it off the wire with an nftables table.
	At most 32768 groups can be delivered. The default is no.

*Protocol=*v1|rfc1054|v1-tolerant|v2
	*v1*, the default, is RFC 1112 to the letter: it hears only queries to 224.0.0.1, takes up to
	10 s to answer, and leaves silently.

	*rfc1054* is the earlier memo: a query is valid whatever its destination, and a group address
	as the source is accepted. Choose it to imitate hosts of that age.

	*v1-tolerant* sends only version 1 reports, but answers group-specific and unicast queries, and
	keeps to a query's Max Response Time, up to 10 s. Choose it if newer hosts share a switch port
	with you, or if *igmphctl doctor* names it: when a neighbour leaves, a switch may allow only
	1 s, and cut a strict member's stream.

	*v2* is an RFC 2236 host. It sends version 2 reports, and a leave if it reported last. It falls
	back to version 1 for 400 s after a version 1 query. Choose it if routers ignore version 1, or
	if a stream must stop soon after a leave. A restart sends no leave for what it will resume.

*Address=*_address_
	The source of reports while the link has no IPv4 address. Choose it if a switch drops reports
	from 0.0.0.0. The daemon does not answer ARP for it. A new source is reported at once.
	*Address=0.0.0.0* tells *igmphctl doctor* that having none is intended.

*RouterAlert=*yes|no
	Send the IP Router Alert option, as Linux does. Choose no if a switch drops packets with
	options. The default is yes.

*ReportRate=*_number_
	At most this many reports and leaves a second, taking the groups in turn. Choose it if a switch
	learns only part of a mass join, and stay below the switch's limit. The daemon warns if the
	groups cannot fit in a query's window. The default is 0, no limit.

*RefreshInterval=*_seconds_
	Report every group unasked this often, while no querier is heard. Choose it if a switch snoops
	but nothing queries, so that streams die after some minutes; 60 suits the usual 260 s. A known
	querier first gets its own interval and a quarter. Neighbours do not suppress these reports.
	The default is 0, never.

*Suppress=*yes|no
	Stay silent when a neighbour has just reported the group. Choose no if a switch floods reports
	to hosts, and then prunes your port for its silence. The default is yes.

*FilterLimit=*_number_
	Past this many MAC addresses, the NIC accepts all multicast. The filter becomes exact again at
	three quarters of the limit. Raise it if unwanted groups cost CPU and the NIC has room. From 0
	to 16384; the default is 1024.

*QueryInterval=*_seconds_
	The time between queries that *igmphctl doctor* assumes until it has measured one. It does not
	change the protocol. The default is 125.

# EXAMPLES

A static join for a program that only binds its port:

```
[Interface eth0]
Join=239.1.1.1
Deliver=yes
```

Capture ports without addresses, on a switch that polices IGMP:

```
[Interface cap*]
Join=239.10.0.0/21, 239.20.0.1+50
Protocol=v1-tolerant
Address=192.0.2.77
ReportRate=300
```

# STANDARDS

RFC 1112, RFC 1054, RFC 2236; RFC 2113 for Router Alert.

# SEE ALSO

*igmphd*(8), *igmphctl*(1)
