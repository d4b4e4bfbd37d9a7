igmphd-feeds(7)

# NAME

igmphd-feeds - the feeds of market data whose loss igmphctl counts

# DESCRIPTION

*watch*, *top*, *recv* and *doctor* recognise five kinds of feed by their headers, and count what is
missing by their numbers. They do not decode the messages. *igmphd-streams*(7) has the states and the
figures, and *igmphd-pairs*(7) the merging of an A and a B feed.

A stream is taken for a feed only if the lengths of its messages add up, and two datagrams have each
taken up the numbers just where the one before left off. So a feed that has sent nothing but heartbeats
is still of the kind _udp_.

Most feeds number their messages. For those, _lost_messages_ counts the loss, and _lost_ is null, since
nothing says how many datagrams the missing messages were in. A heartbeat tells the next number, so it shows
a loss before it. A feed may pause while its market is quiet, so it falls silent by the rule for slow
senders.

# KINDS

_moldudp64_
	MoldUDP64, as for Nasdaq's ITCH. Each session has its own numbers.

_iex-tp_
	Version 1 of the transport protocol of IEX, as for TOPS and DEEP.

_cboe-pitch_
	The sequenced unit header of Cboe's multicast PITCH. Each unit has its own numbers, and up to eight
	may share a port. Datagrams with the number 0 are not counted.

_xdp_
	NYSE's XDP and Pillar feeds. Retransmissions and refreshes are not counted.

_mdp3_
	CME's MDP 3.0. It numbers datagrams, so its loss is in _lost_.

A feed that starts again, as each loop of snapshots does, has a restart and no loss. What is missing just
before or just after a restart is not counted. Do not watch a group on which an exchange fills gaps on
request, because its numbers jump about.

# WHAT HAS BEEN TRIED

No kind has been tried on more than a sample of an exchange's real traffic. The headers of _moldudp64_,
_cboe-pitch_, _xdp_ and _mdp3_ are tested on public captures of one to five datagrams. That of _iex-tp_ rests
on public parsers alone. Loss, heartbeats and restarts are tested on generated feeds, and the loss of
_moldudp64_ also beside Wireshark's dissector.

# SEE ALSO

*igmphd-streams*(7), *igmphd-pairs*(7), *igmphctl-watch*(1)
