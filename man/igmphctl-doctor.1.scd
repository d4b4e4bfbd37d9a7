igmphctl-doctor(1)

# NAME

igmphctl-doctor - say why a multicast stream does not arrive

# SYNOPSIS

*igmphctl doctor* [_options_] [_interface_] _groups_...++
*igmphctl doctor --all* [_options_] [_interface_]++
*igmphctl doctor* [_interface_]

# DESCRIPTION

With groups, a file or *--all*, it follows the stream of each channel through this host, and shows the
stage at which it ends, with a remedy. Streams that end for the same reason are shown together. If you
name no interface, a stream is followed on each one that has its group. Without *--join*, nothing is
changed or sent.

Type the port, as in 239.1.1.1:5000, if a program is to receive the stream. A port in a file only says
which stream is meant. If that stream is just captured, and no socket waits for it, it has arrived.

Without groups, it examines the interfaces, their queriers and the configuration, and looks at no
stream.

In both forms, each problem is a _finding_, with its evidence and a remedy. A remedy that is a
command stands on a line of its own, to be pasted into a root shell. In JSON it follows "Run: ".
The exit status is 1 if there is a finding. _Notes_ are for information, and do not count.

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

It shows these stages, up to the first that fails. The names in brackets are those
in JSON.

_joined_
	The daemon holds the group, or a program has joined it through the kernel. The daemon need not
	run in the second case.

_reported_
	The link is up, and the daemon's reports leave. The kernel does not show whether its own do.

_at the NIC_ (nic)
	A capture sees the stream. If you typed no port and the group is not delivered, the stream is
	taken to be for capture, and has arrived. That does not hold if a socket waits on the port that a
	file gives. A socket that is bound to no group waits only while none of the followed streams
	reaches it.

_IP layer_ (ip)
	The kernel is a member of the group, and its routing accepts the source that was seen.

_firewall_
	A raw socket, which comes after every firewall rule, sees at least one datagram of the stream.

_socket_
	Some socket would receive the port, and dropped nothing meanwhile. If you typed no port, having
	no socket is not a finding.

The stages at the NIC and at the firewall need CAP_NET_RAW. A stage that could not be checked has a
question mark. Findings about the link are shown as notes, unless a stream ends because of them.

In JSON, each of the _findings_ also lists its _groups_. Each of the _streams_ has _interface_,
_group_, _source_, _port_, _name_, _arrives_, _finding_, _packets_per_second_, _senders_ and _stages_.
Each stage has _stage_, _passed_ and _evidence_. What is not known is null.

# EXAMPLES

```
sudo igmphctl doctor 239.1.1.1:5000
sudo igmphctl doctor --join -f channels.m3u
sudo igmphctl doctor --all
```

# SEE ALSO

*igmphctl*(1), *igmphctl-top*(1), *igmphd-lists*(5)
