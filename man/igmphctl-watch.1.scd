igmphctl-watch(1)

# NAME

igmphctl-watch - count what each stream loses, and say when its state changes

# SYNOPSIS

*igmphctl watch* [_options_] [_interface_] [_groups_...]++
*igmphctl watch* [_options_] *--read* _file_ [_groups_...]

# DESCRIPTION

Check every datagram of the joined groups, or of those that you name. Print a line whenever a stream
becomes ok, damaged or silent, or a fault of its services begins or ends. Print a table of all streams at
the end. *igmphd-streams*(7) explains the states and the figures, and *igmphd-mpegts*(7) the faults of
services. A pair of *igmphd-pairs*(7) has lines of its own, besides those of its legs. The command runs
until it is interrupted, and needs CAP_NET_RAW.

```
2026-03-02 02:10:07 239.1.1.1:5000 (News) from 192.0.2.1 on eth0: damaged; so far 12 lost
2026-03-02 02:14:36 239.1.1.2:5000 (Film) from 192.0.2.1 on eth0: damaged, no-video in service 1 ...
```

It follows joins, leaves, reloads and links within a second, plus a second for each further 10,000
groups. A group or a source that is left gets a last line, and is then no longer shown. If it is joined
again within a day, its figures go on. While the daemon is away, the command goes on with the groups that
it knew. If you name groups that are not joined, it says which, and does not watch them. Nor does it
watch the groups that only *igmphctl scan* has joined.

A silent stream stays in the table for a day. If another sender carries its channel on, the table
calls it _replaced_.

If many channels of one link fail within the same second, one more line says so. Many means at least
five, and at least one in twenty of those that have come.

```
2026-03-02 02:10:11 40 of 40 channels on eth0 lost data together at 02:10:07; look at the link, ...
```

# OPTIONS

*--join*
	Join the groups, with client holds, for as long as the command runs.

*--timeout* _seconds_
	Stop after this time.

*--silence* _seconds_
	Call any stream or channel silent after this time. The default is 3 s, and longer for slow senders.

*--listen* [_address_:]_port_
	Serve the page and the metrics over HTTP. A bare port means 127.0.0.1. Write 0.0.0.0:_port_
	or [::]:_port_ to serve other hosts. There is no TLS and no password, and nothing can be changed.

*--allow-host* _name_[,_name_...]
	Also serve the page for these host names, such as that of a proxy. On the loopback it is otherwise
	served only for localhost and literal addresses, so that a foreign web page cannot read it through a
	name that leads to 127.0.0.1. /metrics is served for any name.

*--read* _file_
	Read a pcap or pcapng file, or standard input for *-*. This needs no daemon and no privilege.

*--record* _file_
	Keep in this file when each channel was watched, and each of its incidents. *igmphctl-report*(1) reads
	it, and *igmphd-record*(5) says how large it grows and what happens when it cannot be written.

*--keep* _days_, *--record-size* _mib_
	Delete from that file what is older than 90 days, and the oldest if it would pass 512 MiB. These
	options change the two limits.

*igmphctl*(1) has the options that all verbs share.

# THE PAGE

The page at / lists the channels, the worst first, and refreshes itself about every second. If *watch*
stops answering, a bar at the bottom says so. Notices above the list name the last eight times that many
channels failed together.

Each channel has its availability and a strip for the last 24 hours, 7 days or 30 days. Silence is a full
bar, damage is half a bar, and time that was not watched is hatched. Open the line below the strip for the
channel's incidents, services, PIDs and counters. The links named CSV give what *igmphctl report --csv*
does. Times are in the browser's zone. For a capture file, a channel's rate is its mean while it came.

The filter takes words of a name, with or without accents, an address, a playlist's URL or a sender. The
closest match comes first. The page's address has the filter, the choices and the open channels, so you can
reload it or pass it on. A row keeps its place while it is open, or has the focus or the pointer.

A pair is one row, with the availability of its output, and opens into its legs. Its unprotected time is a
quarter of a bar.

A channel without a port may have several streams, which its row lists with those that flow first. It is
silent only if all of them are. Give the channels ports to have each one judged by itself.

The history comes from the record, and so is about ten seconds behind the state. Without *--record*, it
starts with the command, and is kept in 16 MiB of memory, plus 256 bytes for each channel.

Prometheus scrapes /metrics, which *igmphd-metrics*(7) describes. It comes in gzip if the client takes
that. Other paths belong to the page, and may change.

# CAPTURE FILES

Frames may be Ethernet, Linux cooked or raw IP, with VLAN tags and PPPoE. Time is that of the file,
so a pipe that brings nothing makes no stream silent. Without groups, every multicast stream in the
file is shown. With *--listen*, the command goes on serving after the end of the file.

Each link of a file has streams and channels of its own, so that one link's datagrams do not hide
another's loss. These fields and labels tell the links apart:

_vlan_, _outer_vlan_
	The VLAN, and the outer one if a frame has two tags.

_ifindex_
	The link of a cooked capture of version 2. Version 1 does not name the links, and shows the copies as
	duplicates.

_file_interface_
	The interface of a pcapng file that has several, counted from 0. _interface_ then has its name, if
	the file gives one. The interfaces may differ in their link types.

A file does not say what its own capture dropped, so that counts as lost. If a file is cut short, the
command prints the figures up to there, and exits with 1. If it has no IPv4 multicast, a note says what it
has instead.

A file that was made on the sender has wrong checksums throughout, because the card fills them in later.
So a stream's datagrams count as corrupted only after two in a row have been sound.

Time stamps may come from two clocks, or a few may be wrong. If they jump back, or jump ahead and return
within a second, the frames are timed by those before them, and a note says so. A jump that never returns
cannot be told from a pause. A note names it if it is over a minute, and over half of the file.

# THE SERVICE

igmphd-watch.service watches all that is joined, serves http://127.0.0.1:11120/, and keeps a record in
/var/lib/igmphd-watch. It is installed, but not enabled. It takes the names from the files of
*JoinFile=*, so the group _igmph_ must be able to read them.

```
systemctl enable --now igmphd-watch
journalctl -u igmphd-watch NAME=News
igmphctl report --since yesterday
```

To serve other hosts, or to give further options, run *systemctl edit igmphd-watch* and add:

```
[Service]
Environment=LISTEN=0.0.0.0:11120
IPAddressAllow=192.0.2.0/24
Environment="OPTIONS=--keep 400"
```

When its output goes to the journal, the command makes entries in place of lines, and prints no table.
Their fields are *GROUP*, *PORT*, *SOURCE*, *INTERFACE*, *NAME* and *STATE*. It makes at most 500 at
once and then two a second, and says how many it left out. It makes none for streams that are sound at
the start, or for strays, which *igmphd-streams*(7) defines.

# JSON

Each line is an object. For a change, _event_ is state or leave, _time_ counts from 1970, and _before_ is
the earlier state or null. If a stream stays damaged while a fault of its services begins or ends, _event_
is faults. The other fields are those of the stream. If _event_ is pair, they are those of a pair. In the
last line, _event_ is summary, and the other fields are _channels_, _pairs_, _streams_, _capture_drops_,
_not_joined_ and _packets_past_limit_.

When many channels fail together, _event_ is link-failure. That line has the _interface_, the _time_ at
which they failed, their _count_, and in _of_ the number of the link's channels. Its _state_ is silent if
most of them fell silent, and else damaged.

If the reader falls 8 MiB behind a live capture, changes are dropped. Once it has caught up, a line whose
_event_ is missed gives their _count_, and the _time_.

# EXAMPLES

Check a playlist for a minute:

```
sudo igmphctl watch --join -f channels.m3u --timeout 60
```

Check what arrives at another machine:

```
ssh probe tcpdump -U -w - -i eth0 multicast | igmphctl watch --read -
```

# SEE ALSO

*igmphctl-report*(1), *igmphd-record*(5), *igmphd-streams*(7), *igmphd-mpegts*(7),
*igmphd-pairs*(7), *igmphd-metrics*(7), *igmphctl*(1), *igmphctl-top*(1), *igmphd-lists*(5)
