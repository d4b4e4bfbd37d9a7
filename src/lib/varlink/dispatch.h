/* Finds the method of a call and checks its parameters. Also serves org.varlink.service. */
#pragma once

#include "lib/varlink/peer.h"

/* Checks one message and hands it to its method. */
void dispatch_call(struct peer *peer, json_t *call);
