igmphctl-top(1)

# NAME

igmphctl-top - show the streams that arrive, and the channels that are silent

# SYNOPSIS

*igmphctl top* [_options_] [_interface_] [_groups_...]

# DESCRIPTION

Show a row for each stream that arrives in a joined group, and for each channel that has none. A stream
has the name of the channel that it matches. One that matches none is shown too, so a sender on the
wrong port stands beside the silent channel. For a group with sources, only those senders are counted,
and each is a channel of its own if there are at most 8. If you name groups that are not joined, it
says which.

A row that has had no packet for 3 s is marked as silent. Silent rows stay in sight: flowing rows make
way for them at the foot of the screen. A silent stream keeps its row for a minute, or until another
sender carries its channel on. Joins, leaves and reloads show within a second, plus a second for each
further 10,000 groups.

Press *s* to sort, *r* to reverse the order and *q* to quit. The arrows, the page keys, Home and End
scroll.

It captures packet headers, which needs CAP_NET_RAW, and shows how many packets it missed. Bits
are counted from the IP header on. When the kernel handles a batch of datagrams as one packet,
each datagram is counted. Before Linux 6.2 that number is estimated from the MTU, and may be too
low.

# OPTIONS

*--join*
	Join the groups, with client holds, for as long as the command runs.

*--once*
	Print one sample and exit. If a channel has no packet in that sample, this takes up to 3 s, to
	see whether it is silent. *--json* implies *--once*.

*--interval* _seconds_
	The length of a sample. The default is 1.

*--timeout* _seconds_
	Stop after this time. With *--once*, with *--json* or without a terminal, print the last sample
	then. If the time is under 3 s, a channel that had no packet in all of it is silent.

*--sort* _key_
	One of *bits* (the default), *packets*, *group* and *last*.

*igmphctl*(1) has the options that all verbs share.

# JSON

Each item of _streams_ is a row. It has _interface_, _source_, _group_, _port_ and _name_, which are
null where they are not known. Its _state_ is ok or silent. _packets_ and _bytes_ count from the
start of the command. _packets_per_second_ and _bits_per_second_ are those of the last sample, and
_last_seen_ is the seconds since its last packet, or null.

_groups_ has the totals of each group, whatever the port: _interface_, _group_, the two rates,
_sources_, _last_seen_ and _silent_. If a file gives names, it has the first as _name_.

The other fields are _interval_, _drops_, _not_joined_ and _packets_past_limit_. The last counts the
packets that got no row because there were too many streams. They are still in the totals of their
groups.

# ENVIRONMENT

*NO_COLOR* turns off colour. Unless the locale is UTF-8, it draws with ASCII only.

# EXAMPLES

Join a playlist for as long as the command runs, and watch it:

```
sudo igmphctl top --join -f channels.m3u
```

Print the names of the silent channels among those of *JoinFile=*:

```
sudo igmphctl top --json | jq '.streams[] | select(.state == "silent").name'
```

# SEE ALSO

*igmphctl*(1), *igmphctl-doctor*(1), *igmphd-lists*(5)
