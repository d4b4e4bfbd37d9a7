igmphd-streams(7)

# NAME

igmphd-streams - the states and figures of channels and streams

# DESCRIPTION

The verbs *watch*, *top* and *recv* of *igmphctl*(1) count in the same way. *recv* counts at its own
socket. The other two count at the network card, so they do not see what a firewall or a full socket
drops afterwards. *igmphctl-doctor*(1) looks for that.

A _channel_ is what you ask for: a group on an interface, perhaps with a source and a port. Without a
list, each group is a channel. A _stream_ is what arrives: the datagrams of one sender to one port.
Streams come and go, but a channel keeps its state and its totals when its sender or its port changes.
So base alarms on channels, and look at streams for the details.

# STATES

_silent_
	Nothing has come for 3 s. The reports of RTCP come seldom, so they get 30 s, and they do not keep
	a channel from being silent. Slow senders get longer too, as described below.

_damaged_
	It arrives, but has a fault.

_ok_
	Neither is true. For the kind _udp_, this says only that something arrives.

# FAULTS

_loss_
	In the last 10 s, a datagram or a message was lost, or there was a continuity error. For the kind _udp_, only
	corrupted datagrams show a loss. What is lost during an outage belongs to that outage, and is no
	fault afterwards.

_several-senders_
	Two senders of MPEG-TS use one group and port, so a decoder gets their packets mixed. They may be
	on one host. An overlap of under 3 s is taken for a failover, unless both began at the same time.
	Sources that are joined by name may share a port, and so may those of 232.0.0.0/8 in a file.

_no-video_, _no-audio_, _only-stuffing_, _no-tables_, _scrambled_, _transport-errors_, _sync-lost_
	The datagrams of MPEG-TS come, but do not bring what a viewer needs. *igmphd-mpegts*(7) has a row for each.

# SLOW SENDERS

A sensor, SAP or SSDP sends one datagram or a short burst, and then pauses. A feed or a stream of the kind _udp_
that does so is silent only after four of its usual pauses. The usual pause is the second longest of the
last 16, and counts as at most an hour. The first long pause is still an outage, because the usual one is not
known by then. A stream that flows for more than a few seconds at a time is not slow, and neither is a
channel that has ever carried RTP, MPEG-TS or probes.

The option *--silence* of *watch* and *top* sets one limit for all streams instead.

# KINDS

The kind is recognised from the first few datagrams, and these are then counted too.

_rtp_, _rtp-ts_
	RTP, without or with MPEG-TS in it. The SSRC must be steady, and the numbers must count up.

_ts_
	MPEG-TS directly in UDP, in packets of 188 or 204 bytes. Packets of 188 bytes may be split
	between datagrams.

_probe_
	The numbered datagrams of *igmphctl send*.

_moldudp64_, _iex-tp_, _cboe-pitch_, _xdp_, _mdp3_
	Feeds of market data; see *igmphd-feeds*(7).

_udp_
	Anything else. It has no numbers by which to count a loss. After 1,024 such datagrams, only one in 13 is
	tried as another kind.

# FIGURES OF A CHANNEL

These are the fields of a channel in JSON. It is listed once for each name that a list gives it.

_interface_, _source_, _group_, _port_, _name_
	The channel as it was asked for.

_state_, _faults_
	The state, and the ids of the faults that stand now.

_packets_, _bytes_, _lost_, _lost_messages_, _continuity_errors_, _corrupted_
	The figures below, added up over all its senders. None ever falls. They are null as long as no
	stream has had them.

_outages_, _silent_seconds_
	The times that the channel as a whole fell silent, and for how long in all. An outage lasts from one
	datagram to the next. A channel that has never come is silent without an outage.

_damaged_seconds_
	The time in which it had a fault. A loss counts from the datagram before it to the one after it, and
	as at least a second. Missing pictures, sound or tables count from the last that came. No time is
	counted twice.

_services_, _fault_details_, _tr101290_
	What MPEG-TS carries; see *igmphd-mpegts*(7).

# FIGURES OF A STREAM

These are the fields of a stream in JSON. What is not known is null, and "-" in a table. No count
ever falls.

_interface_, _source_, _group_, _port_, _name_
	Which stream it is. A channel that has no stream is listed too. In a capture file, the link
	has the fields that *igmphctl-watch*(1) describes.

_state_, _faults_, _kind_, _replaced_
	The last is true for a silent stream whose channel went on without it: from another sender, or on a
	port that began as this one ended. It is also true for RTCP that ends while its group flows.

_packets_, _bytes_
	Datagrams, and their bytes from the IP header on. A datagram in fragments counts once, and only if
	all of them come.

_packets_per_second_, _bits_per_second_, _last_seen_
	The rates in the last sample, and the seconds since the last datagram.

_lost_
	Numbers that did not come. A missing datagram is waited for, so a loss is counted after one or two
	seconds, or up to ten in a very slow stream. The wait also ends when 4,096 later numbers have
	come, when the stream falls silent, and at the end of the command. After an outage of over 65,536
	datagrams, the count for RTP rests on the stream's average rate.

	If other senders have stood in while a sender paused, the numbers that it skipped are no loss.

_lost_messages_
	The same for a feed that numbers its messages. Its _lost_ is null.

_corrupted_
	Datagrams that the kernel discards, because the IP or UDP checksum is wrong or the frame is too short.
	They are not among _packets_, so a stream with numbers counts them as lost too. A checksum that the
	card has checked is not checked again. Only *watch* and *top* have this figure.

_duplicates_, _reordered_
	Datagrams that came again, and that came after a later one. One that comes after the wait is both
	lost and reordered.

_restarts_
	Times that the sender began anew. In RTP, that is a new SSRC, or a jump in the numbers or the
	timestamp for which too little time has passed. No loss is counted across a restart. Senders on
	one host that take turns are counted apart, and then added up.

_continuity_errors_
	Breaks in the counter of a PID, by H.222.0 section 2.4.3.3. One break counts once, however much is
	missing, and a loss of exactly 16 packets makes none. In RTP, a datagram that was only late or
	repeated makes none either. It is null if a capture has cut the frames short.

_uncertain_
	Missing numbers, or continuity errors for _ts_, from a time when the command itself missed
	packets. They are left out of the other figures, and do not make a stream damaged.

_jitter_, _max_jitter_
	The jitter of RFC 3550 in seconds, now and at its highest. The clock rate is known for MPEG-TS,
	for the static payload types, and from the channel's SDP file.

_longest_gap_, _outages_
	The longest pause in seconds, and the times that the stream fell silent.

_services_, _fault_details_, _tr101290_
	As for a channel.

# DROPS OF THE CAPTURE

If the command cannot keep up, it counts the packets that it missed as _capture_drops_, or in *recv* as
_overflow_. A pause at such a time is no outage. If the drops never end, a stream is silent after 30
samples without a packet. Loss is also uncertain across the moment when a link is made anew.

# BATCHES

The kernel may pass many datagrams on as one packet (GSO and GRO). From Linux 6.2 on, it says how many
there are. With an older kernel, and in a capture file, only batches of RTP and probes are found, by
their contents. A file whose frames are cut short hides those too, and shows them as loss. Turn GRO off
before you make one.

A VM may send a large datagram whole, and leave the fragmenting to its host (UFO). The kernel cannot hand
such a datagram to a capture that asks about batches. The first few on a link therefore count as drops
of the capture. From then on, they are counted, and that link's batches are found as with an older kernel.
A batch of another kind then counts as one datagram.

# LIMITS

*watch* and *top* tell 65,536 streams apart, and 4,096 in one group. Beyond that, a new stream takes the
place of one that has stopped, and the channel keeps what that one has counted. A channel always has room
for two streams that flow. Datagrams that find no room still count for their channel, but are not checked
for loss. They are the _packets_past_limit_.

A _stray_ is a stream of fewer than ten packets, unless it is the only one of its channel. Silent strays
are the first to make room, and strays get no metrics. In one stream, 8 senders and 1,024 PIDs are
checked.

# SEE ALSO

*igmphctl-watch*(1), *igmphctl-top*(1), *igmphctl-send*(1), *igmphd-mpegts*(7), *igmphd-feeds*(7),
*igmphd-pairs*(7), *igmphd-metrics*(7)
