igmphd-streams(7)

# NAME

igmphd-streams - the states and figures of a stream

# DESCRIPTION

The verbs *watch*, *top* and *recv* of *igmphctl*(1) count in the same way. *recv* counts at its own
socket. The other two count at the network card, so they do not see what a firewall or a full socket
drops afterwards. *igmphctl-doctor*(1) looks for that.

# STATES

_silent_
	Nothing has come for 3 s. The reports of RTCP come seldom, so they get 30 s, and they do not keep
	a channel from being silent.

_damaged_
	A datagram was lost, or there was a continuity error, in the last 10 s.

_ok_
	Neither is true. For the kind _udp_, this says only that something arrives.

# KINDS

The kind is recognised from the first few datagrams, and these are then counted too.

_rtp_, _rtp-ts_
	RTP, without or with MPEG-TS in it. The SSRC must be steady, and the numbers must count up.

_ts_
	MPEG-TS directly in UDP, in packets of 188 or 204 bytes. Packets of 188 bytes may be split
	between datagrams.

_probe_
	The numbered datagrams of *igmphctl send*.

_udp_
	Anything else. No fault is ever counted for it.

# FIGURES

These are the fields of a stream in JSON. What is not known is null, and "-" in a table. No count
ever falls.

_interface_, _source_, _group_, _port_, _name_
	Which stream it is. A channel that has no stream is listed too. A stream in a capture file has no
	interface, but may have _vlan_ or _ifindex_.

_state_, _kind_, _replaced_
	The last is true for a silent stream whose channel goes on from another sender.

_packets_, _bytes_
	Datagrams, and their bytes from the IP header on. A datagram in fragments counts once, and only if
	all of them come.

_packets_per_second_, _bits_per_second_, _last_seen_
	The rates in the last sample, and the seconds since the last datagram.

_lost_
	Numbers that did not come. A missing datagram is waited for, so a loss is counted after one or two
	seconds, or up to ten in a very slow stream. The wait also ends when 4,096 later numbers have
	come, and at the end of the command. After an outage of over 65,536 datagrams, the count for RTP
	rests on the stream's average rate.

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
	Missing datagrams, or continuity errors for _ts_, from a time when the command itself missed
	packets. They are left out of the other figures, and do not make a stream damaged.

_jitter_, _max_jitter_
	The jitter of RFC 3550 in seconds, now and at its highest. The clock rate is known for MPEG-TS
	and for the static payload types.

_longest_gap_, _outages_
	The longest pause in seconds, and the times that the stream fell silent.

# DROPS OF THE CAPTURE

If the command cannot keep up, it counts the packets that it missed as _capture_drops_, or in *recv* as
_overflow_. A pause at such a time is no outage. If the drops never end, a stream is silent after 30
samples without a packet. Loss is also uncertain across the moment when a link is made anew.

# BATCHES

The kernel may pass many datagrams on as one packet (GSO and GRO). From Linux 6.2 on, it says how many
there are. With an older kernel, and in a capture file, only batches of RTP and probes are found, by
their contents. A file whose frames are cut short hides those too, and shows them as loss. Turn GRO off
before you make one.

# LIMITS

*watch* and *top* tell 65,536 streams apart, and 4,096 in one group. Beyond that, a new stream gets a
place only if its channel has no other that flows. The packets of the rest are counted as
_packets_past_limit_.

A _stray_ is a stream of fewer than ten packets, unless it is the only one of its channel. Silent strays
are the first to make room, and strays get no metrics. In one stream, 8 senders and 512 PIDs are
checked.

# SEE ALSO

*igmphctl-watch*(1), *igmphctl-top*(1), *igmphctl-send*(1), *igmphd-metrics*(7)
