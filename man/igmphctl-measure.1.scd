igmphctl-measure(1)

# NAME

igmphctl-measure - measure a switch's join delay, leave delay and room for groups

# SYNOPSIS

*igmphctl measure* [_options_] [_interface_] _groups_...

# DESCRIPTION

Measure how the network answers joins and leaves. It joins the groups, waits for
their streams, leaves them, and waits until they have stopped. Another host must send to them all
the while. It needs CAP_NET_RAW, and opens the card's filter while it runs. However it ends, it
leaves nothing joined. If a group has ports, typed or in a file, only those count.

It gives three figures, from the kernel's time stamps on the packets:

_join delay_
	From our first report of a group to its first datagram.

_leave delay_
	From our leave to the last datagram.

_forwarded_
	How many of the groups arrived, in the round with the fewest. If the switch ends old streams to
	make room for new ones, the number that it forwards at once is shown too. So is the number that
	flowed before they were joined, which is _forwarded_anyway_ in JSON.

A delay can be no more exact than the time between a group's datagrams, which is shown as the
_resolution_. So send as fast as the link allows for that many groups. The report also gives the mean
_frame size_, with Ethernet's header and check sequence, and the _offered load_.

## Capacity

To find the size of a switch's table, name more groups than it can hold, and give *--step*. All of
them must have a sender, since a group without one looks like a full table.

*measure* then joins that many groups, and that many more each time that all the streams so far
arrive. The _capacity_ is the number of groups in the last step that passed, and _forwarded_ tells how
many arrived in the step that failed.

Many switches drop IGMP that comes too fast. So when a step falls short, its silent groups are left and
reported again, until that has twice brought no more streams. Without *--step*, the groups are joined
in one burst, which only *ReportRate=* slows down.

## Flooding

Some switches send every group to every port once their table is full. To notice that, *measure*
joins the last group a moment after the others, and looks whether its stream comes too soon. With
*--step*, it looks at all the groups that it has yet to join.

If the switch has begun to flood, the test ends, and only the steps before that count. Without
*--step* there are none, so _forwarded_ is then 0 in JSON. Flooding goes unnoticed if only the very
last group brings it about, or if that group has no sender. The streams then get the note
_never-stopped_.

## Notes

A note says when a figure has no meaning for some groups, and those are left out of it:
_already-flowing_, _not-reported_, _no-leave_ (as always in IGMPv1) and _never-stopped_. The notes
_flooding_, _reports-lost_ and _table-not-full_ are about the capacity. _sparse-stream_ and
_capture-drops_ warn that the figures may be wrong. With _nothing-arrived_, the exit status is 1.

## JSON

Times are in seconds. _join_delay_ and _leave_delay_ are null, or have _count_, _best_, _median_, _p99_,
_worst_ and _histogram_. _offered_load_ is null, or has _frames_per_second_ and _bits_per_second_.
_capacity_ is null without *--step*, and if every stream flowed before it was joined.

The other fields are _interface_, _groups_, _rounds_, _interrupted_, _version_, _step_, _joined_,
_forwarded_, _forwarded_at_once_, _forwarded_most_, _forwarded_anyway_, _floods_, _not_forwarded_,
_packet_interval_, _frame_size_ and _notes_.

# OPTIONS

*--count* _n_
	Do _n_ rounds. The default is 1. If you interrupt it, it shows the rounds that had ended.

*--step* _n_
	Find the capacity, by joining _n_ more groups at a time.

*--timeout* _seconds_
	How long a stream may take to start, or to stop. The default is 5.

*--interval* _seconds_
	A stream has stopped once it is silent for this long. The default is 1.2. It must be longer
	than the time between a group's datagrams.

*igmphctl*(1) has the options that all verbs share.

# EXAMPLES

Run the first command on the sender, and one of the others on the receiver:

```
igmphctl send --rate 100 239.1.0.1+500:5000
sudo igmphctl measure --count 5 239.1.0.1+500
sudo igmphctl measure --step 20 239.1.0.1+500
```

# STANDARDS

The figures are the group join delay, group leave delay and multicast group capacity of RFC 3918,
sections 6.1, 6.2 and 7.1. The method differs from the RFC's in these ways:

- It tests one port, where the RFC allows many.
- The sender runs all the time, and is not started after each step's joins.
- The offered load is not set, but worked out at the receiver. It supposes that all groups are sent
  like those that arrived.
- A step passes only if all its streams flow at once, where the RFC asks for one frame of each group.
- A step that fails is tried again, and one in which the switch floods does not pass.
- The delays are taken for many groups at once, and from the kernel's time stamps, not the wire's.

# SEE ALSO

*igmphctl*(1), *igmphctl-send*(1), *igmphctl-emulate*(1)
