/* The checks of ETSI TR 101 290, priorities 1 and 2. The continuity counters are checked apart. */
#pragma once

enum tr101290_check {
    TR_SYNC_LOSS,
    TR_SYNC_BYTE,
    TR_PAT,
    TR_PMT,
    TR_PID,
    TR_TRANSPORT,
    TR_CRC,
    TR_PCR_REPETITION,
    TR_PCR_DISCONTINUITY,
    TR_PTS,
    TR_CAT,
    TR_CHECK_COUNT,
};
