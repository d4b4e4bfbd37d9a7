igmphctl-emulate(1)

# NAME

igmphctl-emulate - be many hosts on one link, and time their channel changes

# SYNOPSIS

*igmphctl emulate* *-i* _interface_ *--hosts* _n_ *--address* _first_ [_options_] _groups_...

# DESCRIPTION

Put many IGMP hosts on one Ethernet link, to test a switch, a router or an access network. Each host has
its own MAC address, IP address, timers and memory of queriers, and follows the same rules as
*igmphd*(8). It joins all the groups, and answers queries and ARP requests. It answers no ping.

In IGMPv1 and v2, the hosts of one VLAN hear each other, so one report for a group silences the rest.

The command needs CAP_NET_RAW, and no daemon. It makes the link promiscuous, and runs until it is
interrupted. Then every host leaves at once, and a summary is printed. The same happens on an error, and on
any other signal that ends it, except SIGKILL. If the link goes down, the hosts report again when it is back.

A terminal shows the progress. If standard error is a file or a pipe, it gets one line once all hosts
are up, which a script can wait for. With *--zap*, it gets another every 5 s.

## Beside this host's own groups

A switch takes a leave as that of the whole port. So the hosts send no leave for a group that the daemon,
another program, a container or a VM has joined on the same link and VLAN. The note _leave-withheld_
counts those groups.
The daemon is asked about its groups at the start, and later joins are seen as their reports go out.
If this host leaves a group that the emulated hosts have, one of them reports it again at once.

Two runs of *emulate* on one link are strangers to each other, like hosts on a hub. Only if one has
*--mac* does the other take its groups for this host's own.

## Zapping

With *--zap*, each host has one group at a time, like a set-top box. At each change it leaves its group,
and joins the next in the order of their addresses. The hosts start on groups that are far apart, and
their changes are spread over the interval. If the machine cannot keep up, they come less often. Another
host must send to all the groups.

The report has the _join delay_ and _leave delay_ of *igmphctl-measure*(1), taken in the same way, and
two more figures:

_overlap_
	For how long the old stream went on after the new one had begun, or 0. For this time, a
	subscriber's line carries both.

_changes_
	How many there were, with each host's first join. A change _brought nothing_ if no datagram of its
	group came before the host's next change. Those groups are listed as _missing_.

The hosts of one VLAN share its streams. So only the first host to join a group is timed, and the last
to leave it. To have every change timed, give each host a VLAN of its own. Or name so many groups that
each has been silent for *--interval* before the next host comes to it.

The command first listens for streams that flow already, and at the end waits up to 5 s for the streams
to stop. A second interrupt ends that wait. A link that goes down ends the run, since its silence would
pass for a leave delay.

# OPTIONS

*--hosts* _n_
	How many hosts, from 1 to 250000. The default is 1. Together they may have 4194304 memberships,
	where a group counts once for each of its sources.

*--address* _first_
	The first host's IP address. The others count up from it, without regard to subnets. They must be
	free on that network. The command refuses if one is this host's own, and the note _address-in-use_
	says if ARP showed one to be a neighbour's.

*--mac* _first_
	The first host's MAC address. The default is 02:69 followed by the IP address.

*--vlan* _first_[*+*_count_]
	Tag the frames, and spread the hosts evenly over _count_ VLANs. Each VLAN gets a run of
	consecutive addresses. For two tags, name a VLAN link as the interface.

*--protocol* _protocol_
	Any value of *Protocol=* in *igmphd.conf*(5). The default here is v3, which alone can name sources.

*--no-suppress*
	Let every host answer in IGMPv1 and v2, as hosts on separate ports of a snooping switch do.

*--rate* _n_
	Start _n_ hosts a second. By default they start as fast as the link takes their reports, which is
	more than many switches can process.

*--zap* _seconds_
	Have one group at a time, and change it this often. The groups times the VLANs may be 1048576.

*--interval* _seconds_
	With *--zap*, a stream has stopped once it is silent for this long. The default is 1.2.

*--timeout* _seconds_
	End this long after the first host has started.

*igmphctl*(1) has the options that all verbs share, such as *-f* and *--source*.

# JSON

The fields are _interface_, _hosts_, _started_, _address_, _mac_, _vlan_, _vlans_, _groups_, _protocol_,
_version_, _interrupted_, _queries_received_, _reports_sent_, _reports_suppressed_, _leaves_sent_,
_arp_replies_ and _notes_. In IGMPv3, each frame counts as a report, also one that leaves. The note
_socket-drops_ warns that the hosts may have missed a query.

*--zap* adds _zap_, _changes_, _changes_empty_, _changes_left_out_, which counts all that have no join
delay, and _overlap_, which has the form of a delay. It also adds these fields of *measure*:
_join_delay_, _leave_delay_, _not_forwarded_, _packet_interval_, _frame_size_ and _offered_load_.

The notes _shared-join_, _shared-leave_, _cut-short_, _already-flowing_, _no-leave_ and _never-stopped_
count what was left out of the delays. _sparse-stream_, _capture-drops_ and _nothing-arrived_ are as for *measure*, and
with the last the exit status is 1.

# EXAMPLES

Be 5000 hosts with four groups each, and start 200 a second:

```
sudo igmphctl emulate -i eth1 --hosts 5000 --address 10.9.0.1 --rate 200 239.1.0.1+4
```

Be 100 set-top boxes, each on its own VLAN, that change their channel every 5 s for a minute:

```
sudo igmphctl emulate -i eth1 --hosts 100 --address 10.9.0.1 --vlan 101+100 \\
    --zap 5 --timeout 60 -f channels.m3u
```

# SEE ALSO

*igmphctl*(1), *igmphctl-measure*(1), *igmphctl-neighbours*(1), *igmphctl-send*(1)
