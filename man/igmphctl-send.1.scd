igmphctl-send(1)

# NAME

igmphctl-send - send and receive test traffic

# SYNOPSIS

*igmphctl send* [_options_] _groups_:_port_ [_text_]++
*igmphctl send* [_options_] *-f* _file_ [_text_]++
*igmphctl recv* [_options_] _groups_:_port_++
*igmphctl recv* [_options_] *-f* _file_

Each channel of a file must have a port. With *--skip-bad*, those that have none are left out.
*igmphctl*(1) explains how groups are written, and the options that all verbs share.

# SEND

Send UDP datagrams on one interface, which must have an address. You need not join the group
first, and with *-i* the daemon need not run. With several groups, as in 239.1.0.1+500:5000, each
gets every datagram, and they take turns at even intervals. The sources in a file are not used.

It sends _text_, or standard input if _text_ is *-*. With no _text_, it sends _probes_: numbered
datagrams by which *recv* can count losses. But if standard input is a pipe or a file, and there
is no *--count* or *--rate*, it sends that instead.

*--ttl* _n_
	The time to live. The default is 1.

*--no-loop*
	Give no copy to members on this host.

*--count* _n_
	Send _n_ datagrams to each group. By default text goes once, and probes go on until interrupted.

*--interval* _seconds_
	The time between a group's datagrams. The default is 1, or 0 between pieces of standard input.

*--rate* _n_
	Send _n_ datagrams a second to each group, in place of *--interval*. If the machine cannot
	keep up, the command says what rate it reached.

*--size* _bytes_
	Pad each probe to this size, or cut standard input into pieces of this size. Without it, all
	of standard input is one datagram.

# RECV

Join the channels with delivery for as long as the command runs, and print the source, size and
payload of each datagram. With several groups or ports, each line starts with those of its datagram.
Bytes that are not printable ASCII are escaped as in C, also in JSON.

A summary ends the output. It says what came for each channel. For RTP, MPEG-TS and the probes of *send*,
it also gives the loss and the other figures of *igmphd-streams*(7), added up over at most 32 senders.
It names each fault of *igmphd-mpegts*(7) that stood at any time.
Datagrams that reached this host but overflowed the command's own buffer are counted apart, as
_overflow_. Those with a wrong UDP checksum count as lost, and also as _bad_checksums_ unless they are
so short that the kernel drops them before it looks for a socket.

*--count* _n_
	Stop after _n_ datagrams.

*--timeout* _seconds_
	Stop after this time. If nothing came, show where the stream ends, as *doctor* does, and
	exit with 1.

*--raw*
	Write the payloads as they are, for a pipe. It takes only one group and port.

In JSON, a datagram has _source_ and _port_ for its sender, and _group_, _group_port_ and _name_ for
its channel. The summary has _streams_, with the figures of each channel. There, _bytes_ counts only
the payloads, and _faults_ is of the whole run.

# EXAMPLES

Test a path, with the first command on the receiver and the second on the sender:

```
igmphctl recv --timeout 15 239.1.1.1:5000
igmphctl send --ttl 8 --count 1000 --interval 0.01 239.1.1.1:5000
```

Do the same for every channel of a playlist:

```
igmphctl recv --timeout 15 -f channels.m3u > /dev/null
igmphctl send --ttl 8 --count 100 --rate 10 -f channels.m3u
```

# STANDARDS

*send* follows RFC 1112 section 6.1.

# SEE ALSO

*igmphctl*(1), *igmphctl-doctor*(1), *igmphd-streams*(7), *igmphd-lists*(5)
