igmphd.conf(5)

# NAME

igmphd.conf - configuration of the IGMP host daemon

# SYNOPSIS

/etc/igmphd/igmphd.conf++
/etc/igmphd/igmphd.conf.d/\*.conf

# DESCRIPTION

The daemon reads the main file first. Then it reads the files in igmphd.conf.d, the _drop-ins_, in
the order of their names. Put your settings in a drop-in, since a package upgrade may stop to ask
about a main file that you have changed. *igmphctl save* writes the drop-in saved.conf.

Each line is a section header or _Key_=_value_, and may be of any length. Letter case does not matter
in keys, in the words Daemon and Interface, or in values such as yes and v2. Blanks around a key or
value, quotes around a value and a comma after it are all ignored. A number of seconds may end in s.

A comment runs from *#* or *;* to the end of the line. A *;* just before an address is refused,
because it could also be meant to separate two groups. Files may be in UTF-8, UTF-16, UTF-32 or
Latin-1, with the line ends of any system.

After a change, *igmphd --check* checks the files, and *igmphctl reload* applies them. Every key can
be changed in this way. A reload does not disturb the groups that stay, nor those that were joined
with *igmphctl join*. If a file has a mistake, nothing is applied, and the message gives the file,
the line and the cause. Both commands also print notes: on settings that change, on sections whose link
does not exist, and on files that are ignored or that the service may not be able to read.

# [DAEMON] SECTION

*DefaultInterface=*_name_
	The interface to use when an *igmphctl* command names none. *igmphctl*(1) says how one is chosen
	if this is not set.

*MaxMemberships=*_number_
	The most memberships that all interfaces together may have. A join that would make more is
	refused. A group with sources counts once for each. It may be from 1 to 16777216, and the default
	is 4194304.

# [INTERFACE NAME] SECTIONS

_NAME_ is the name of one interface, or a pattern with *\**, *?* or *[...]* as in the shell. A section
with a plain name applies even while no link has that name; its groups then wait for the link. A
pattern applies to every matching link that exists now or appears later, except the loopback.

A plain name may also be an alternative name of the link (see *ip-link*(8)). Patterns are matched only
against its main name.

Several sections may match one interface. The interface then gets the groups of them all. For every
other key, the last section that sets it wins.

*Join=*_groups_
	The groups to stay in, written as for *igmphctl*(1), with or without sources. The key may be repeated.

*JoinDeliver=*_groups_
	Like *Join=*, but these groups are delivered to ordinary sockets even without *Deliver=yes*. Use
	it when programs need only some of an interface's groups.

*JoinFile=*[_format_:]_path_
	Also stay in the groups of a playlist, or of any other file or folder of *igmphd-lists*(5). It is read
	again at each reload, and the key may be repeated. A relative path starts from the directory
	of the file that has this line. Of an smcroute.conf, only the lines that name this section's
	interface are taken. *igmphctl* shows the names and uses the ports that the file has.

	The service runs as the user igmphd, and cannot see /home, /root or /tmp. Keep the file in
	/etc/igmphd, readable by all.

*Leg=*a|b
	Take only this leg of the pairs in the files of this section's *JoinFile=* lines. Channels that
	are in no pair are still taken. By default both legs are. *igmphd-pairs*(7) has an example.

*Deliver=*yes|no
	Pass the datagrams of every group on this interface to ordinary sockets. Choose yes for programs
	that bind a port but do not join the group. Packet capture does not need it. The default is no.

	To deliver a group, the daemon also joins it through the kernel. It uses an nftables table to
	keep the kernel's own reports for that group off the network. At most 32768 groups can be
	delivered.

	Delivery cannot reach a socket that has turned the option IP_MULTICAST_ALL off, as Java's sockets
	do. Nor can it reach an IPv6 socket that is bound to [::], where that option starts off. Such a
	program must join the group itself, and then needs no delivery. If you can choose its address,
	have the second kind bind to 0.0.0.0 or to the group instead.

*Protocol=*v1|rfc1054|v1-tolerant|v2|v3
	Choose v3 unless you need an older host. The v may be left out.

	*v1*, the default, is RFC 1112 to the letter. It hears only queries that are sent to 224.0.0.1,
	takes up to 10 s to answer, and sends nothing when it leaves a group.

	*rfc1054* follows the RFC that came before. It accepts a query whatever its destination, and IGMP
	whose source is a group address. Choose it to imitate hosts of that age.

	*v1-tolerant* sends only version 1 reports, but understands newer queries. It answers a query
	about one group, and one sent to its own address. It answers within the time that the query
	allows, and always within 10 s. Choose it if newer hosts share your switch port, or if *igmphctl
	doctor* suggests it. When such a neighbour leaves a group, the switch may wait only 1 s for other
	members, and then cut the stream.

	*v2* is a host of RFC 2236. It sends version 2 reports. When it leaves a group that it was the
	last to report, it sends a leave message. After hearing a version 1 query, it speaks version 1
	for 400 s. A restart sends no leave for the groups that the next daemon will resume.

	*v3* is a host of RFC 9776. It can ask for a group from chosen sources only, and it reports many
	groups in each frame. While a querier of version 1 or 2 is heard, it speaks that version, and
	reports groups without their sources.

*Fallback=*yes|no
	Speak an older version of IGMP while a querier of that version is heard, as the RFCs ask of v2 and
	v3. One such query is enough, and counts for 4 to 9 minutes. The daemon logs the querier's address.
	Choose no if your router speaks your version, and some other device sends older queries. Those are
	then answered in your version, so groups keep their sources. The default is yes.

*Address=*_address_
	The source address of reports. By default they go from the link's first address, or from 0.0.0.0
	if it has none, which some switches drop.

	This address is used if it is one of the link's addresses, or if the link has none. In the second
	case, the daemon does not answer ARP for it. If the link has only other addresses, the first of
	those is used. When the source address changes, every group is reported again at once.

	*Address=0.0.0.0* tells *igmphctl doctor* that you mean to have no address.

*RouterAlert=*yes|no
	Send reports with the IP Router Alert option, as Linux does. Choose no if a switch drops packets
	that have IP options. The default is yes.

*ReportRate=*_number_
	Send at most this many reports and leaves a second, taking the groups in turn. In IGMPv3 it
	counts frames. Set it if a switch learns only some of the groups when you join many, and stay
	below the switch's limit. The daemon warns if the rate is too low to report all groups in the time
	that a query allows. The default is 0, which means no limit.

	Reports go before leaves. If more leaves wait than *MaxMemberships=*, earlier ones are dropped,
	and their streams flow until the router times them out.

*RefreshInterval=*_seconds_
	While no querier is heard, report every group this often without being asked. Set it if a switch
	snoops but nothing queries, so that streams die after some minutes. Most switches forget a member
	after 260 s, and 60 suits them. The default is 0, which means never.

	That includes the groups that programs on this host have joined by themselves, so it helps
	programs that cannot be changed, and the section needs no *Join=*. The daemon sends the kernel a
	query that does not leave the host, and the kernel answers in its own IGMP version. The firewall
	must let that query in. The groups of containers and VMs are not refreshed.

	If a querier has been heard, refreshing starts only once its next query is 25% overdue. The
	daemon's own reports are sent even if a neighbour has just reported the same group.

*Suppress=*yes|no
	Do not answer a query for a group if a neighbour has already answered for it. Choose no if a
	switch passes reports from host to host, and then stops the stream to your port because it hears
	nothing from you. In IGMPv3 every host answers for itself, so with *Protocol=v3* this acts only
	while an older version is spoken. The default is yes.

*FilterLimit=*_number_
	The most MAC addresses to put in the network card's multicast filter. If the groups need more,
	the card is told to accept all multicast instead. It filters again once the number has fallen to
	three quarters of the limit. Raise it if unwanted groups cost CPU time and the card has room. It
	may be from 0 to 16384, and the default is 1024.

*QueryInterval=*_seconds_
	The time between queries that *igmphctl doctor* expects, until it has measured the real one. It
	has no effect on what the daemon sends. The default is 125.

# EXAMPLES

A static join for a program that only binds its port:

```
[Interface eth0]
Protocol=v3
JoinDeliver=239.1.1.1
```

Capture ports without addresses, on a switch that limits the rate of IGMP:

```
[Interface cap*]
Join=239.10.0.0/21, 239.20.0.1+50
Protocol=v1-tolerant
Address=192.0.2.77
ReportRate=300
```

# STANDARDS

RFC 1112, RFC 1054, RFC 2236, RFC 9776, RFC 5790; RFC 2113 for Router Alert.

# SEE ALSO

*igmphd*(8), *igmphctl*(1), *igmphd-lists*(5)
