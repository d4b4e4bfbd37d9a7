igmphctl-measure(1)

# NAME

igmphctl-measure - measure a switch's join delay, leave delay and room for groups

# SYNOPSIS

*igmphctl measure* [_options_] [_interface_] _groups_...

# DESCRIPTION

Measure how the network answers joins and leaves. It joins all the groups at once, waits for
their streams, leaves them, and waits until they have stopped. Another host must send to them all
the while. It needs CAP_NET_RAW, and opens the card's filter while it runs. However it ends, it
leaves nothing joined. If a group has ports, typed or in a file, only those count.

It gives three figures, from the kernel's time stamps on the packets:

_join delay_
	From our first report of a group to its first datagram.

_leave delay_
	From our leave to the last datagram.

_forwarded_
	How many of the groups arrived, in the round with the fewest. To find the size of a switch's
	table, name more groups than it can hold. If the switch ends old streams to make room for new
	ones, the number that it forwards at once is shown too.

A delay can be no more exact than the time between a group's datagrams, which is shown as the
_resolution_. So send as fast as the link allows for that many groups. *ReportRate=* slows the joins,
for a switch that cannot take them all at once.

A note says when a figure has no meaning for some groups, and those are left out of it:
_already-flowing_, _not-reported_, _no-leave_ (as always in IGMPv1) and _never-stopped_. The notes
_sparse-stream_ and _capture-drops_ warn that the figures may be wrong. With _nothing-arrived_, the
exit status is 1.

In JSON, times are in seconds. _join_delay_ and _leave_delay_ are null, or have _count_, _best_,
_median_, _p99_, _worst_ and _histogram_. The other fields are _interface_, _groups_, _rounds_,
_interrupted_, _version_, _forwarded_, _forwarded_at_once_, _forwarded_most_, _not_forwarded_,
_packet_interval_ and _notes_.

# OPTIONS

*--count* _n_
	Do _n_ rounds. The default is 1. If you interrupt it, it shows the rounds that had ended.

*--timeout* _seconds_
	How long a stream may take to start, or to stop. The default is 5.

*--interval* _seconds_
	A stream has stopped once it is silent for this long. The default is 1.2. It must be longer
	than the time between a group's datagrams.

*igmphctl*(1) has the options that all verbs share.

# EXAMPLE

Run the first command on the sender, and the second on the receiver:

```
igmphctl send --rate 100 239.1.0.1+500:5000
sudo igmphctl measure --count 5 239.1.0.1+500
```

# STANDARDS

The figures are the group join delay, group leave delay and multicast group capacity of RFC 3918.

# SEE ALSO

*igmphctl*(1), *igmphctl-send*(1)
