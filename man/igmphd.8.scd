igmphd(8)

# NAME

igmphd - IGMP host daemon

# SYNOPSIS

*igmphd* [*-c* _file_] [*--runtime-dir* _dir_] [*--log-level* _level_] [*--check*]

# DESCRIPTION

*igmphd* keeps this machine a member of IPv4 multicast groups. It tells switches and routers of the
groups with IGMP reports, answers their queries, and programs the multicast filter of the network
card. You name the groups in *igmphd.conf*(5), or join them with *igmphctl*(1).

A membership belongs to the _name_ of an interface, and not to the device (the _link_) that has the
name now. While no link has that name, or the link is down, the membership waits. It is reported at
once when the link comes back, and again when its MAC address, its IPv4 address or a link below it
changes.

An interface is _active_ if it has a membership or a section in the configuration, or while
*igmphctl monitor* names it. The daemon leaves all other interfaces alone.

A membership brings traffic as far as the network card, where packet capture sees it. A program that
only binds a port receives it only with _delivery_; see *Deliver=* and *JoinDeliver=* in
*igmphd.conf*(5).

The daemon stays in the foreground. It needs CAP_NET_RAW and CAP_NET_ADMIN, and drops every other
capability. Under systemd it runs as the user _igmphd_, with socket activation and a watchdog.

The lists of *JoinFile=* are parsed by a short-lived child process, which has no capabilities. *ps*(1)
shows it as *igmphd --parse-lists*. That option is only for the daemon's own use.

# OPTIONS

*-c*, *--config* _file_
	Read _file_, which must exist, and then _file_.d/\*.conf.

*--runtime-dir* _dir_
	Keep the socket, lock and state in _dir_, instead of /run/igmphd. Two daemons cannot share a
	directory.

*--log-level* _level_
	Log only what is at least this urgent. One of *error*, *warning*, *notice*, *info* (the default) and *debug*.

*--check*
	Check the configuration and exit. This needs no privilege.

*-h*, *--help*
	Show a summary.

*-V*, *--version*
	Show the version.

# SIGNALS

*SIGHUP*
	Read the configuration again, as *igmphctl reload* does.

*SIGTERM*, *SIGINT*
	Undo all that the daemon has done to the links, and exit. Groups that were joined with *igmphctl
	join* stay saved for the next start. Under systemd, the daemon sends leave messages for all its
	groups if *Protocol=* has them. Otherwise it cannot tell a stop from a restart, and sends none
	for the groups that the next start will resume.

	If groups are delivered, the exit takes some seconds, because the daemon waits to keep the
	kernel's own leave messages off the network.

*SIGUSR2*
	Exit and leave the links as they are, for the next daemon to take over. systemd sends this for a
	restart. If no service manager keeps the daemon's sockets, it acts like SIGTERM.

# RESTARTS

Under systemd, a restart or a crash loses no datagram. This needs the unit's settings
*FileDescriptorStoreMax=*, *RestartKillSignal=* and *Environment=FDSTORE=*, so keep them if you
write a unit of your own.

A daemon that follows a restart or a crash starts even if the configuration has a mistake. It runs
on the last one that was accepted, and *igmphctl doctor* gives the file and the line. Any other start
with a mistake fails, and is not repeated until the next *igmphctl* command, which prints the cause.

# NETWORK NAMESPACES

A daemon serves the links of one network namespace. The unit igmphd@_NAME_.service runs a further one
in the namespace that *ip-netns*(8) calls _NAME_, with the same protections. It reads
/etc/igmphd/netns/_NAME_.conf, which must exist, and its runtime directory is /run/igmphd-_NAME_.

# LOGGING

Under systemd, the daemon logs to the journal, with the fields below. Otherwise it logs to standard
error.

*INTERFACE*
	The name of the interface.

*GROUP*
	A group that was joined or left. A request makes one entry however many groups it has, and this
	field is repeated for the first 32 of them. A whole *igmphctl scan* makes one entry, without it.

*SOURCE*
	A source of those groups, if they were named with one.

*CALLER_UID*, *CALLER_PID*
	Who asked for a change.

*MESSAGE_ID*
	The kind of entry:

```
5d0c4b1e8f7a4c35a1b6e2d94f83c701  start, stop, failure to start
b7e1a9c2346d4f0e9c58d17a62f4e802  join
3f96d2e7c1b84a7d8e20b5c49a1d6f03  leave
c48a70f5e29b4d61b3f7a0e85c2d9104  configuration
92b5e3d8a60c47f1ad49c7b13e58f205  link
e61f8c4a7d3542b98a0e6f2cb597d306  filter
7ad39b60f4e1485c92c8e51d0b6a7407  state file
18c7f5a2b9d04e63bf1a4d8e73c06508  delivery
a053e8b7c6f24198864d9b2f1e7ca609  finding of igmphctl doctor
4be92c17d5a8460f93c1e7a06f2d580a  state of a stream, from igmphctl watch
d27c60a9e4f1438b85b3f9c1a7e0240b  anything else from igmphctl watch
```

Frames that the daemon drops are counted, but never logged. So that a flapping link cannot fill the
log, each interface logs at most ten entries about its link at once, and then one a minute. The same
limit applies to entries about its filter, to those about an older querier, and to findings.

# FILES

/etc/igmphd/igmphd.conf, /etc/igmphd/igmphd.conf.d/\*.conf
	The configuration. Both may be absent.

/run/igmphd/control.sock
	The control socket. It has mode 0660, and belongs to the group _igmph_ if that exists. It speaks
	Varlink. The file share/igmphd/io.igmphd.host.varlink, under the installation prefix, defines
	its interface _io.igmphd.Host_.

/run/igmphd/state
	The groups that are joined, and the filter entries that the daemon has made. The file is lost at
	a reboot.

/run/igmphd/querier.\*
	The querier of an older IGMP version that a link follows, for the next daemon.

/run/igmphd/accepted.conf
	A copy of the running configuration, for the next daemon to fall back on.

/run/igmphd/stopped
	Exists after a stop or a failed start. It keeps running *igmphctl* commands from starting the
	daemon again through its socket.

# EXIT STATUS

0 after SIGTERM, or if *--check* finds no mistake. 1 if the configuration is refused or the daemon
cannot start. 2 if the command line is wrong. 75 if the process that parses lists cannot be started,
which is no mistake of the configuration.

# EXAMPLES

Let a user control the daemon, and find out who joined a group:

```
adduser USER igmph
journalctl GROUP=239.1.1.1
```

# STANDARDS

By default the daemon is a level 2 host of RFC 1112. *Protocol=* can choose RFC 1054, RFC 2236 or
RFC 9776 instead. Reports carry the Router Alert option of RFC 2113.

An interface with no address reports from 0.0.0.0. That departs from RFC 1112, but RFC 4541 tells
switches to accept it.

# SEE ALSO

*igmphctl*(1), *igmphd.conf*(5), *ip-maddress*(8)
