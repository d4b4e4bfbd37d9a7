igmphd-pairs(7)

# NAME

igmphd-pairs - streams that are sent twice, on two networks

# DESCRIPTION

Broadcast plants (SMPTE ST 2022-7) and exchanges send the same numbered datagrams on two networks. The two
channels are the _legs_ A and B of a _pair_. A receiver takes each datagram from whichever leg brings it.
*top* and *watch* merge the legs in the same way, and so tell whether a loss has reached the output.

```
$ sudo igmphctl watch --join -i eth0,eth1 -f senders/
... pair 239.1.1.1:5000=239.2.1.1:5000 (Stage): unprotected, leg b on eth1 is silent; so far 0 lost ...
```

A pair is shown as one channel, with its legs below it. Each leg is still a channel too, with its own items
in JSON, its own metrics and its own history. A pair is watched only while both its legs are.

# DECLARING PAIRS

A pair comes from a=group:DUP in an SDP file, from a table with an A and a B column, or from the two legs
of an NMOS sender or receiver. See *igmphd-lists*(5).

On the command line, write *--pair* _A_*=*_B_. Each side is one item, and two ranges of one size go
together in turn. If a file of *-f* has a channel with that address, it becomes the leg.

```
igmphctl top --join -i eth0,eth1 --pair 239.1.0.1+20:5000=239.2.0.1+20:5000
```

# THE LINK OF EACH LEG

*-i* _IFACE_A_,_IFACE_B_ gives each leg its link. A channel of the list that is in no pair goes to the
first. With one interface, or with *DefaultInterface=*, both legs are joined there.

Without either, each leg goes where its group is routed. If both groups are routed to one link, and the
two sources to different links, each leg goes where its source is routed.

In *igmphd.conf*(5), *Leg=* takes one leg of the pairs in a section's files. igmphd-watch.service then finds
the pairs by itself.

```
[Interface eth0]
JoinFile=senders
Leg=a

[Interface eth1]
JoinFile=senders
Leg=b
```

Both legs may have the same address, if their links differ. In a capture file, leg A is then the one that
comes first.

# STATES

_ok_
	Both legs are sound.

_unprotected_
	The output is whole, but the next fault may reach it. Either a leg is damaged or silent and the other
	covers for it, or the pair has one of the two faults below. This is a warning, and does not count
	against the availability.

_damaged_
	In the last 10 s, something was lost on both legs. Or every leg that arrives has the same other fault,
	such as no-video or a continuity error that the sender has made.

_silent_
	Both legs are silent.

# FAULTS

Besides those of *igmphd-streams*(7), a pair may have these:

_legs-differ_
	The legs do not carry the same datagrams, and are not merged. They have another SSRC or session, other
	numbers, another content or another kind. Legs that are more than 0.6 s apart cannot be told from such
	legs. The merge goes on by itself once they are the same.

_legs-apart_
	The skew is above what ST 2022-7 asks any receiver to bear. That is 450 ms, or 150 ms for RTP of
	270 Mbit/s or more.

Only RTP, probes and the feeds of *igmphd-feeds*(7) can be merged, since only they have numbers. A pair that
is not merged counts as damaged while both legs are damaged at once, or one is damaged and the other silent.

# FIGURES

These are the fields of each item of _pairs_ in the JSON of *top* and *watch*. *watch* also prints them
with the _event_ pair, whenever the state or the faults change. No count ever falls, but those of the merge
are null while the pair is not _merged_.

_name_, _kind_, _state_, _faults_
	The name is that of leg A, or else of leg B.

_legs_
	The two legs, each with _leg_ (a or b), _interface_, _source_, _group_, _port_, _state_ and _faults_.

_lost_, _lost_messages_
	What came on neither leg: datagrams, or messages if a feed numbers those. The other field is null. A
	missing number is waited for at least 0.75 s. Nothing is counted across a restart of the sender.

_covered_
	What came on just one leg, in the same unit. It rises for as long as a leg is silent.

_uncertain_
	What was seen on neither leg, when the command itself may have missed it: during its own drops on
	one of the links, or at the start or the end of the watch. It is not among the _lost_, and is no damage.

_skew_, _max_skew_, _later_leg_
	By how many seconds one leg is behind the other, now and at most, and which leg that is. Up to five
	datagrams a second are compared for this, and their contents too.

_outages_, _silent_seconds_, _damaged_seconds_, _unprotected_seconds_
	As for a channel. No time is counted twice. The last is counted four seconds late.

*igmphctl-report*(1) gives the availability of pairs, and *igmphd-metrics*(7) their metrics and alerts.

# LIMITS

The merge keeps gaps and not datagrams. One pair has room for 131,072 gaps in about two seconds, which is a
loss of 30% on both legs of uncompressed HD video. Beyond that, loss is uncertain. It follows 64 SSRCs,
sessions or units at once.

Give the legs their ports. A leg without one takes every stream of its group, also that of FEC.

# SEE ALSO

*igmphctl-watch*(1), *igmphctl-top*(1), *igmphd-feeds*(7), *igmphd-streams*(7), *igmphd-lists*(5)
