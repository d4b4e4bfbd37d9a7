igmphctl-scan(1)

# NAME

igmphctl-scan - find the channels of a network, and write a playlist

# SYNOPSIS

*igmphctl scan* [_options_] [_interface_] _groups_...++
*igmphctl scan* [_options_] [_interface_] *-f* _file_++
*igmphctl scan* [_options_] [_interface_] *--sap*

# DESCRIPTION

Join each group for a moment, and write an M3U playlist of the streams that come, on any port. It needs
CAP_NET_RAW. A /24 takes about ten seconds and a /16 six minutes, and longer if there are many
channels. Progress and the time left go to standard error.

```
$ sudo igmphctl scan -i eth0 -o channels.m3u 239.1.1.0/24
CHANNEL         KIND    BITS/S  ACCESS     NAME
239.1.1.1:5000  ts       3.86M  clear      News
239.1.1.2:1234  rtp-ts   7.91M  scrambled  Film
239.1.1.9:5004  rtp      2.46M  -          -
```

If you do not know the range, try *--sap* first. Otherwise look at the groups of a set-top box with
*igmphctl-neighbours*(1), and scan the /16 around them. In 232.0.0.0/8, name the sender with *--source*.

A channel of MPEG-TS is named by its services. The kinds are those of *igmphd-streams*(7). RTCP and the
FEC of SMPTE ST 2022-1 are no channels, and are left out.

VLC opens the playlist, and ffmpeg each URL in it. RTP with something other than MPEG-TS usually needs an
SDP file too. A URL names its source only if you did, in 232.0.0.0/8, and where two senders of media share
a port.

## The budget

*scan* makes client holds, so nothing stays joined however it ends. *igmphctl watch* and the daemon's log
pass over these holds. It stays within three limits:

- It joins no faster than *--rate*. It starts slowly, and slows down beside a channel.
- It has no more than *--max-groups* in the switch's table. A group counts until the switch has forgotten
  it, which is taken to last 3 s after the leave until a stream has shown the real time.
- It pauses while its streams, and those that it expects, would pass *--max-bits*. A stream counts until it
  really stops. A channel that is larger than the budget is joined alone.

A join shows what it brings only when the stream starts. If that takes a network more than a few tenths of
a second, the first channels of a block can pass the budget for a moment. Lower *--rate* there.

A stream that comes already is listed without being joined, and does not count. So the channels of this
host's programs are left alone. Some switches end an old group to make room for a new one, and that can be
one of those channels. On such a switch, keep *--max-groups* below its limit.

If a general query is overdue, *scan* pauses for a few seconds. A Linux bridge sends none to a port that
keeps leaving groups, and the other memberships on that port would expire.

IGMPv1 cannot leave a group. With *Protocol=v1*, or under a querier of version 1, a range that is larger
than *--max-groups* is therefore refused. The streams of a smaller one go on for about four minutes, and
the scan may have to wait that long for room in its budget.

A switch that ignores leaves shows that only by a stream that does not stop, and *scan* then slows down. If
you doubt a switch, scan the group of a known channel first.

## Can silence be trusted?

Some networks allow a port only 2 or 8 groups, and further joins silently bring nothing. So *scan* now and
then joins a channel that it has found once more, as a _control_. At the end it fills the switch's table
as far as it was before, and joins a last control. Silent groups get a second try if they lie beside a
channel, if a list has them, or if all of them take no more than about ten seconds.

A note says what it has learnt, and what to try:

_group-limit_
	A control did not come, or a stream stopped while it was joined. The network seems to limit our
	groups, or to lose reports.

_limit-untested_
	There was no channel to use as a control. Add the group of one that you know.

_second-try_, _slow-joins_, _slow-leaves_, _not-reported_
	A stream came only when it was asked for again, was slow to start or to stop, or no report left this
	host. Channels may be missing.

_flooding_
	A stream came without being asked for. Such streams are listed even if they lie outside the range.

_needs-source_, _no-leave_, _capture-drops_, _too-many-streams_
	The range needs *--source*, IGMPv1 was spoken, this host missed packets, or a limit of *scan* was passed.

Controls are samples. If the network loses reports, a missing channel very rarely goes without a note.
A stream that pauses for longer than *--dwell* can be missed without one.

## Checking a list

With *-f*, *scan* tries the groups of a list, and names each channel that is gone. The playlist has what
still comes, with the list's names, and any other streams of those groups. To look for new channels in
the same run, type a range too.

## Announcements

With *--sap*, *scan* joins only the groups of SAP: 224.2.127.254, 239.255.255.255, 239.195.255.255 and
224.0.0.255, and any that you name. It lists the sessions that are announced there and not deleted, and
does not check that they flow. The notes _unreadable_ and _too-many-sessions_ say if any are left out.

## Ending early

After a signal, or when the link or the daemon goes away, *scan* still gives what it has found. It says
which groups remain. Scan those into another file, since the other verbs take several with *-f*. An
unfinished scan calls no channel gone. A restart of the daemon does not end a scan.

# OPTIONS

*-o*, *--output* _file_
	Write the playlist to this file, and print a table. The file is replaced whole or not at all. If
	nothing was found, an older playlist is kept. If the file cannot be written, the playlist is printed.

*--rate* _n_
	Join at most _n_ groups a second. The default is 200.

*--max-groups* _n_
	Have at most _n_ groups in the switch's table. The default is 800 less the groups that this host has
	there, and at least 50.

*--max-bits* _rate_
	Bring at most this many bits a second, written as 20M or 500k. The default is 50M.

*--dwell* _seconds_
	Wait this long for a group's streams. The default is 1.5. It grows if streams are slow to start.

*--sap*
	List the channels that are announced.

*--timeout* _seconds_
	Stop after this time. With *--sap* the default is 35, since devices of AES67 announce every 30 s.

*igmphctl*(1) has the options that all verbs share.

# JSON

With *--json*, it prints one object, with _interface_, _interrupted_, _channels_ and _notes_. Each channel
has _group_, _source_, _port_, _name_ and _url_ as in the playlist. _from_ is the address that has sent it
or announced it. Each note has _id_, _count_ and _text_.

A scan of groups adds _groups_, which is their number, and the lists _remaining_ and _gone_. Its channels
also have _kind_, _bits_per_second_, _scrambled_, _unasked_, and the _services_ of *igmphd-mpegts*(7).
_scrambled_ is true if any service is. What is not known is null. With *--sap*, a channel has the text of
its session in _sdp_ instead.

# EXIT STATUS

0 if the scan has ended, whatever it has found. 1 if it ended early or *-o* was not written. The others are
as in *igmphctl*(1).

# EXAMPLES

Scan gently, on a line that allows four groups and has 20 Mbit/s to spare:

```
sudo igmphctl scan -i eth0 --max-groups 4 --max-bits 20M -o channels.m3u 239.1.1.0/24
```

Say which channels of an old list are gone:

```
sudo igmphctl scan -i eth0 -o still-there.m3u -f channels.m3u
```

# STANDARDS

RFC 2974 for SAP.

# SEE ALSO

*igmphctl*(1), *igmphctl-watch*(1), *igmphd-lists*(5)
