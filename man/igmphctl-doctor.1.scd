igmphctl-doctor(1)

# NAME

igmphctl-doctor - say why a multicast stream does not arrive

# SYNOPSIS

*igmphctl doctor* [_options_] [_interface_] _groups_...++
*igmphctl doctor --all* [_options_] [_interface_]++
*igmphctl doctor* [_interface_]

# DESCRIPTION

With groups, a file or *--all*, it follows the stream of each channel through this host. It counts the
datagrams at each stage, and shows each stage that loses or spoils some, with a remedy. It names a
cause only if it has evidence for that, and otherwise says that the cause is unknown. Streams with the
same trouble are shown together. Without *--join*, nothing is changed or sent to the network.

If you name no interface, a stream is followed on each one that has its group. A link that adds nothing
is only a note if the program gets the stream by another.

Type the port, as in 239.1.1.1:5000, if a program is to receive the stream. A port in a file only says
which stream is meant. If that stream is just captured, and no socket waits for it, it has arrived.

Without groups, it examines the interfaces, their queriers and the configuration, and looks at no
stream.

In both forms, each problem is a _finding_, with its evidence and a remedy. A remedy that is a
command stands on a line of its own, to be pasted into a root shell. In JSON it follows "Run: ".
Where only you can choose, as between two senders, there is no command. Nor is there one if it would mix
two streams in a program's socket; the remedy then says what to change first.

The exit status is 1 if there is a finding. _Notes_ are for information, and do not count. Without a
finding, the last line says how long doctor looked, and what it could not check.

# OPTIONS

*--all*
	Follow everything that is joined, with each source by itself. That includes the groups that
	programs have joined through the kernel, except those in 224.0.0.0/24 or on the loopback.

*--join*
	Join the groups first, with client holds, for as long as the command runs. If you typed a port,
	they are delivered too.

*--timeout* _seconds_
	How long to watch. The default is 3.

*igmphctl*(1) has the options that all verbs share.

# STAGES

It shows these stages, up to the one where nothing is left of the stream. Each has at most one finding.
The names in brackets are those in JSON.

_joined_
	The daemon holds the group, a program has joined it through the kernel, or this host passes it on
	to a guest. The daemon need not run, except in the first case.

_reported_
	The link is up, and the daemon's reports leave. The kernel does not show whether its own do.

	The querier has not stopped asking. If a program has joined by itself, the firewall lets IGMP pass,
	which doctor tries with a packet that cannot leave the host. A finding here says that the stream is
	going to stop, even if it still arrives.

_at the NIC_ (nic)
	A capture sees the stream, with all its fragments and with right checksums. RTP, MPEG-TS and probes
	also have no loss, repeats or disorder; see *igmphd-streams*(7). On a bridge, a bond or a VLAN, as
	many datagrams come up as the link below it gets.

	MPEG-TS has none of the faults of *igmphd-mpegts*(7). Missing pictures, sound and tables take 5 s to show,
	so give *--timeout 8* for those. If a shorter look sees the start of such a fault, a note says so. A stream
	of nothing but null packets is a finding at once.

	What this host sends itself is not counted here. If nothing else comes, the stage has a question
	mark, and the later stages follow those datagrams.

	If you typed no port and the group is not delivered, the stream is taken to be for capture, and
	has arrived. That does not hold if a socket waits on the port that a file gives. A socket that is
	bound to no group waits only while no joined group reaches it.

_IP layer_ (ip)
	The frames are for this host, the kernel is a member of the group, and its routing accepts each
	source that was seen.

_firewall_
	A raw socket, which comes after every firewall rule, gets each datagram that the capture saw. If
	some are missing, the rules of nftables and iptables are read, to see whether one can drop them. A
	datagram is recognised even if a rule has rewritten its addresses.

_forwarded_
	This is shown only if a guest on a bridge has joined, or a multicast route leads on. As many
	datagrams leave by that link as came in. A loss of less than 60 ms of the stream can go unseen.

_socket_
	Some socket would receive the port. No socket that does has dropped anything meanwhile, or gets the
	stream twice or mixed with another. No socket that wants the stream goes without it. If you typed no
	port, having no socket is not a finding.

Counting needs CAP_NET_RAW, reading the firewall needs CAP_NET_ADMIN, and telling which socket has
joined for which source needs the right to trace its process. A stage that could not be checked has a
question mark. So has one at which more came than could be counted. Findings about the link are shown
as notes, unless a stream ends or is going to end because of them.

# JSON

_watched_seconds_ is how long doctor looked, and _not_checked_ lists in words what it could not check. Each
of the _findings_ also has its _groups_ and its _stage_. Each of the _streams_ has these fields. What is
not known is null.

_interface_, _group_, _source_, _port_, _name_
	Which stream it is.

_arrives_, _finding_
	Whether it arrives whole, and if not, the first finding. A membership that is lapsing counts for
	neither; it is among the _findings_ and the _stages_.

_packets_, _packets_per_second_, _senders_
	What came at the NIC.

_kind_, _lost_, _duplicates_, _reordered_, _restarts_, _continuity_errors_, _uncertain_
	Its figures there, as in *igmphd-streams*(7).

_services_, _fault_details_, _tr101290_
	What it carries, as in *igmphd-mpegts*(7).

_stages_
	Each has _stage_, _passed_, _evidence_ and _finding_.

# EXAMPLES

```
sudo igmphctl doctor 239.1.1.1:5000
sudo igmphctl doctor --join -f channels.m3u
sudo igmphctl doctor --all
```

# SEE ALSO

*igmphctl*(1), *igmphctl-top*(1), *igmphd-lists*(5)
