igmphctl-neighbours(1)

# NAME

igmphctl-neighbours - list the queriers and the other hosts' groups

# SYNOPSIS

*igmphctl neighbours* [*--timeout* _seconds_] [_interface_]

# DESCRIPTION

Listen to IGMP on one Ethernet link, or on all that are up, and on all their VLANs. Then list the
queriers, and each other host with its IGMP version, its groups and their sources. A host whose last
word on a group was a leave is not listed for it.

It sends nothing. One query would bring the answers sooner, but a snooping switch would take this port
for a router's, and send it every stream. So hosts show only when the real querier asks, or when they
join or leave.

It needs CAP_NET_RAW, and no daemon. The links are promiscuous while it runs.

## What it cannot see

The list is of those that were heard, and not of all that are there. Its notes say why:

_snooping_
	A snooping switch passes reports on only to routers, so it hides the hosts on its other ports. One
	that acts as a proxy shows them all as one host. Listen at the router, or on a mirror port.

_no-general-query_
	No querier asked meanwhile, so hosts that changed nothing were silent.

_suppression_
	In IGMPv1 and v2, only one host answers for each group.

_too-many_
	It keeps 262144 neighbours, with 4194304 groups and sources in all.

_capture-drops_
	IGMP came faster than it was read.

# OPTIONS

*--timeout* _seconds_
	How long to listen. The default is 135, which covers one round of a querier with the usual
	settings. If you interrupt it, it shows what it has heard.

# JSON

The fields are _interfaces_, _seconds_, _queriers_, _hosts_ and _notes_. Each querier and host has
_interface_, _vlan_, _address_, _mac_ and the _version_ of its last message.

A querier also has _general_queries_, _group_queries_, _interval_ and _max_response_. The last two are in
seconds, or null if they are not known. A host also has _groups_, each with _group_, _mode_ and _sources_.
In the mode _include_ it wants those sources, and in _exclude_ all others.

# EXAMPLE

```
sudo igmphctl neighbours eth0
```

# SEE ALSO

*igmphctl*(1), *igmphctl-doctor*(1), *igmphctl-emulate*(1)
