/* Whether the programs get the stream, whole and once. */
#include "igmphctl/doctor/stages/stage_parts.h"

void stage_say_other_source(struct stages *stages, const struct traced_stream *stream,
                            uint32_t sender) {
    const struct holders *holders = &stream->holders;
    const bool is_known = stream->socket_fault == FAULT_OTHER_SOURCE;
    uint32_t source = is_known ? stream->joined_source : holders_program_source(holders);
    if (source == 0 && !is_known && holders->source_count > 0) {
        source = holders_want(holders, stream->channel.source) ? stream->channel.source
                                                               : holders->sources[0];
        stage_say(stages, "igmphd");
    } else {
        stage_say_program(stages, is_known ? &stream->socket : &(struct udp_socket){0});
    }
    if (source == 0)
        stage_say(stages, " has blocked the sender, %s", address_format(sender).text);
    else
        stage_say(stages, " has joined for the source %s, but the sender is %s",
                  address_format(source).text, address_format(sender).text);
}

static void say_socket(struct stages *stages, const struct udp_socket *socket) {
    stage_say_program(stages, socket);
    stage_say(stages, " has port %u", socket->port);
}

static void say_obstacle(struct stages *stages, const struct traced_stream *stream) {
    const struct udp_socket *socket = &stream->socket;
    if (stream->readiness == SOCKET_OTHER_ADDRESS)
        stage_say(stages, ", but only for the address %s", address_format(socket->address).text);
    else if (stream->readiness == SOCKET_OTHER_PEER)
        stage_say(stages, ", but is connected to %s:%u", address_format(socket->peer).text,
                  socket->peer_port);
    else if (stream->readiness == SOCKET_OTHER_LINK && socket->link == 0)
        stage_say(stages, ", but is outside the VRF %s", stream->link->vrf_name);
    else if (stream->readiness == SOCKET_OTHER_LINK)
        stage_say(stages, ", but only on another interface");
    else if (stream->readiness == SOCKET_NO_MEMBER)
        stage_say(stages, ", but takes only the groups that it joins itself");
    else if (stream->readiness == SOCKET_OTHER_SOURCE)
        stage_say(stages, ", but has joined for other sources");
}

static bool judge_absence(struct stages *stages, const struct traced_stream *stream) {
    if (stream->listener == SOCKET_NONE)
        stage_say(stages, "no socket has port %u for this group", stream->channel.port);
    else
        say_socket(stages, &stream->socket);
    say_obstacle(stages, stream);
    if (stream->guest.socket.port != 0) {
        stage_say(stages, "; in another network namespace, ");
        say_socket(stages, &stream->guest.socket);
        stage_say(stages, " without a join");
    }
    return stage_stop(stages, CAUSE_NO_LISTENER);
}

static bool judge_socket_fault(struct stages *stages, const struct traced_stream *stream) {
    const struct udp_socket *socket = &stream->socket;
    if (stream->socket_fault == FAULT_OTHER_SOURCE) {
        stage_say_other_source(stages, stream, stream->routed_source);
        return stage_stop(stages, CAUSE_OTHER_SOURCE);
    }
    if (stream->socket_fault == FAULT_MIXED_STREAMS) {
        stage_say(stages, "%s mixed with this stream",
                  stages_describe_shared(&stream->shared).text);
        return stage_stop(stages, CAUSE_MIXED_STREAMS);
    }
    say_socket(stages, socket);
    switch (stream->socket_fault) {
    case FAULT_UNREACHED:
        say_obstacle(stages, stream);
        stage_say(stages, "; another program does get the stream");
        return stage_stop(stages, CAUSE_UNREACHED);
    case FAULT_TWICE:
        stage_say(stages, ", and gets each datagram from both %s and %s", stream->link->name,
                  stream->duplicate_link->name);
        return stage_stop(stages, CAUSE_TWICE);
    case FAULT_MIXED_SENDERS:
        stage_say(stages, ", and gets a mixture: %s", stages_describe_mix(&stream->mix).text);
        return stage_stop(stages, CAUSE_SEVERAL_SENDERS);
    case FAULT_OVERFLOW:
        stage_say(stages, ", and dropped %u datagrams; its buffer has %u bytes", socket->drops,
                  socket->buffer_bytes);
        return stage_stop(stages, CAUSE_OVERFLOW);
    case FAULT_DROPS:
        stage_say(stages, ", and dropped %u datagrams that it had room for; the cause is unknown",
                  socket->drops);
        return stage_stop(stages, CAUSE_UNKNOWN);
    default:
        stage_say(stages, ", and refused %u datagrams, which may be of other groups",
                  socket->drops);
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
}

bool stage_judge_socket(struct stages *stages, const struct traced_stream *stream) {
    if (stream->socket_fault != FAULT_NONE)
        return judge_socket_fault(stages, stream);
    if (!stream->channel.is_for_program && stream->listener < SOCKET_UNSURE)
        return false;
    if (stream->listener == SOCKET_NOT_ASKED) {
        stage_say(stages, "not checked: listing the sockets needs the kernel module udp_diag");
        return stage_go_on(stages, CAUSE_UNCHECKED);
    }
    if (stream->listener < SOCKET_UNSURE)
        return judge_absence(stages, stream);
    say_socket(stages, &stream->socket);
    if (stream->listener == SOCKET_READY)
        return stage_go_on(stages, CAUSE_NONE);
    stage_say(stages, "; but ");
    stage_say_other_source(stages, stream, stream->routed_source);
    stage_say(stages, ", and it may be this one");
    return stage_go_on(stages, CAUSE_UNCHECKED);
}
