igmphctl-join(1)

# NAME

igmphctl-join - join and leave multicast groups, and keep the joins

# SYNOPSIS

*igmphctl join* [_options_] [_interface_] _groups_...++
*igmphctl leave* [_options_] [_interface_] _groups_...++
*igmphctl save* [*--dry-run*] [_interface_]

*igmphctl*(1) explains how groups are written, what a _hold_ is, and the options that all verbs share.

# JOIN

Add a runtime hold on each group. The command returns once the join is saved, the network
card's filter is programmed, and delivery is set up if you asked for it. It warns of a group in
232.0.0.0/8 that has no source, because routers ignore such a join. It prints a note if it takes the
link past 1,024 groups, which is more than many switches have room for.

*--deliver*
	Let programs that only bind the port receive the groups. A program that is bound to 0.0.0.0 gets
	every delivered group on its port, mixed. *igmphctl doctor* tells beforehand whether that would
	happen.

*--hold*
	Make a client hold instead, and keep running until interrupted.

*--wait*
	Also wait until each group has been reported once. On a terminal this is the default, and
	progress is shown if it takes more than a second. If something holds the reports up, the
	command says what.

*--allow-missing*
	Accept an interface that does not exist yet.

*--dry-run*
	Only print the channels that were read, with their sources, ports and names. In JSON, a leg
	of a pair also has _leg_. It needs no daemon. *leave* takes it too.

# LEAVE

Release one runtime hold on each group, and say if another hold keeps the group joined. If you
name no interface and there is no default, the only one that has the group is used. No leave message
is sent for a group that another program, a container or a VM of this host still has.

*--all*
	Release every runtime hold on the groups, whatever its source unless you name one. If you name
	no groups, it applies to all groups. If you name no interface, it applies to all interfaces.

*--deliver*
	If a group was joined both with and without *--deliver*, release a hold that has delivery.
	By default, one without is released first.

# SAVE

Keep the runtime holds through a reboot, with their sources and delivery. They are written as *Join=*
and *JoinDeliver=* lines to saved.conf, among the drop-ins of the configuration that the daemon runs
on. That usually needs root. If you name an interface, only its holds are saved.

*save* only adds to that file, and keeps what you have written there. The file is replaced in one step,
so it is never half written. Nothing is saved if the daemon would not start with the result.

It does not reload. The saved groups get their config holds at the next reload or start, and from then
on *leave* does not end them. To undo a save, remove its lines and run *igmphctl reload*; the command
says which lines those are. Names and ports are not saved, so give a playlist to *JoinFile=* instead.

*--dry-run*
	Only print the lines that would be added.

In JSON, _file_ is the drop-in, and _groups_ counts the groups that have a runtime hold. _added_ counts
those that the file lacked, _text_ is their lines, and _written_ says whether the file was changed.

# EXAMPLES

Give a program a stream that it does not join itself, now and after every boot:

```
igmphctl join --deliver eth0 239.1.1.1
sudo igmphctl save
```

Pull a channel list to a capture port for as long as the command runs:

```
igmphctl join eth1 --hold -f channels.txt
```

# STANDARDS

*join* and *leave* are JoinHostGroup and LeaveHostGroup of RFC 1112 section 7.1.

# SEE ALSO

*igmphctl*(1), *igmphd-lists*(5), *igmphd.conf*(5)
