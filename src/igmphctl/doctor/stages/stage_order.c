/* The order in which the stages are judged. */
#include "igmphctl/doctor/stages/stage_parts.h"

typedef bool stage_judge(struct stages *stages, const struct traced_stream *stream);

/* A judge may also find that its stage does not apply, and then leaves no trace. */
static bool judge(struct stages *stages, const struct traced_stream *stream, enum stage stage,
                  stage_judge *function) {
    stages->all[stages->count] = (struct stage_verdict){stage};
    return function(stages, stream);
}

struct stages stages_of(const struct traced_stream *stream) {
    struct stages stages = {.cause = CAUSE_NONE};
    if (!judge(&stages, stream, STAGE_JOINED, stage_judge_joined) ||
        !judge(&stages, stream, STAGE_REPORTED, stage_judge_reported) ||
        !judge(&stages, stream, STAGE_CARD, stage_judge_card))
        return stages;
    /* A host that passes a stream on need not take it in, unless a socket of its own waits. */
    const bool is_for_others = stream->listener <= SOCKET_OTHER_ADDRESS &&
                               (stream->egress.kind != EGRESS_NONE || stage_has_guest(stream));
    const bool reaches_sockets = !is_for_others &&
                                 judge(&stages, stream, STAGE_IP, stage_judge_ip) &&
                                 judge(&stages, stream, STAGE_FIREWALL, stage_judge_firewall);
    const bool leaves = judge(&stages, stream, STAGE_FORWARDED, stage_judge_forwarded);
    if (is_for_others ? leaves : reaches_sockets)
        judge(&stages, stream, STAGE_SOCKET,
              is_for_others ? stage_judge_guest : stage_judge_socket);
    return stages;
}
