igmphctl-top(1)

# NAME

igmphctl-top - show the streams that arrive, and those that are damaged or silent

# SYNOPSIS

*igmphctl top* [_options_] [_interface_] [_groups_...]

# DESCRIPTION

Show a row for each stream that arrives in a joined group, and for each channel that has none. A stream
has the name of the channel that it matches. One that matches none is shown too, so a sender on the
wrong port stands beside the silent channel. For a group with sources, only those senders are counted,
and each is a channel of its own if there are at most 8. If you name groups that are not joined, it
says which.

A row that has had no packet for 3 s is marked as silent, and one that has a fault, such as a loss in the
last 10 s, as damaged. Such rows stay in sight: sound rows make way for them at the foot of the screen. A
silent stream keeps its row for a minute, or until another sender carries its channel on. Joins,
leaves and reloads show within a second, plus a second for each further 10,000 groups.

A fault of MPEG-TS, such as no-video, is shown by its own name in place of "damaged". A stream that no list
names has the name of its service. See *igmphd-mpegts*(7).

A pair of *igmphd-pairs*(7) has one row, and its legs stand below it while it is not ok. Press *l* to show
the legs of all pairs. Press *s* to sort, *r* to reverse the order and *q* to quit. The arrows, the page
keys, Home and End scroll.

The column LOST counts datagrams since the start. A number with "cc" counts continuity errors of MPEG-TS
instead, and one with "msg" the messages of a feed. "-" means that the stream has no numbers to count by.
A "?" means that more may have been lost while the command itself missed packets, which the first line
shows as "our drops". *igmphd-streams*(7) explains the figures.

It captures packets, which needs CAP_NET_RAW.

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

*--silence* _seconds_
	Call any stream or channel silent after this time. The default is 3 s, and longer for slow senders.

*--sort* _key_
	One of *bits* (the default), *packets*, *group*, *last* and *loss*.

*igmphctl*(1) has the options that all verbs share.

# JSON

Each item of _streams_ is a row, and _channels_ has the state and the totals of each channel.
*igmphd-streams*(7) lists their fields, and *igmphd-pairs*(7) those of _pairs_.

_groups_ has the totals of each group, whatever the port: _interface_, _group_, the two rates,
_sources_, _last_seen_ and _silent_. It counts each fragment as a packet. If a file gives names, it
has the first as _name_.

The other fields are _interval_, _capture_drops_ (also called _drops_), _not_joined_ and
_packets_past_limit_. The last counts the packets that got no row because there were too many streams.
They are still in the totals of their groups and channels.

# ENVIRONMENT

*NO_COLOR* turns off colour. Unless the locale is UTF-8, it draws with ASCII only.

# EXAMPLES

Join a playlist for as long as the command runs, and watch it:

```
sudo igmphctl top --join -f channels.m3u
```

Print the names of the silent channels among those of *JoinFile=*:

```
sudo igmphctl top --json | jq '.channels[] | select(.state == "silent").name'
```

# SEE ALSO

*igmphd-streams*(7), *igmphctl-watch*(1), *igmphctl*(1), *igmphctl-doctor*(1), *igmphd-lists*(5)
