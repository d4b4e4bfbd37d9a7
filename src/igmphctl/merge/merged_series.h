/*
 * One series of numbers that both legs of a pair should bring: an SSRC, or a feed's session or
 * unit, from one start of its sender. Each leg has a track in it. One leg may still be in the old
 * series when the other is in the new, and a leg that was dead may return in a later one.
 */
#pragma once

#include "igmphctl/merge/number_runs.h"
#include "igmphctl/payload/numbering.h"
#include "lib/groups/channel.h"

#define MERGE_WAIT_S 0.75 /* for a missing number, after a later one has come on either leg */
#define MERGE_REACH 3000U /* numbers that may be lost in no time at all */
#define TRACK_SAMPLES_MAX 8U

/* A datagram of the leg that is ahead, for the other leg's copy to be compared with. */
struct datagram_sample {
    uint64_t number;
    double time_s;
    uint32_t digest; /* 0 if its content is not known */
};

/* How far one leg has come. */
struct leg_track {
    double session_s;    /* of the sender's session that last came; 0 if the
                                                      leg has not come */
    int64_t offset;      /* from that session's numbers to those of the series */
    uint64_t end;        /* after its highest number; the last run is kept up only on demand */
    uint64_t timestamp;  /* of that number */
    int64_t ticks;       /* by which that of RTP has advanced */
    double last_s;       /* when it came */
    double alone_s;      /* when its first datagram came after the other leg's last */
    uint64_t due_number; /* of the first sample, or UINT64_MAX */
    const void *sender;  /* of that session */
    uint64_t first, first_timestamp;
    double first_s;
    struct number_runs runs;
    size_t sample_count;
};

struct merged_series {
    uint32_t id;
    enum number_unit unit;
    uint64_t end, mark; /* how far either leg has come: now, and at an earlier time */
    double end_s, mark_s;
    double sampled_s;
    uint64_t settled; /* the numbers below it have been counted */
    double settled_s;
    bool has_settled; /* until then, `settled` is the lowest number */
    struct leg_track tracks[PAIR_LEGS];
    struct datagram_sample samples[PAIR_LEGS]
                                  [TRACK_SAMPLES_MAX]; /* that each leg has yet to reach */
};

/* A numbered datagram on one leg. */
struct leg_datagram {
    const struct numbering *numbering;
    size_t leg;
    const void *sender; /* stands for its stream, of which a leg may have several */
    double time_s;
    double drops_s;    /* until when our own capture may have missed packets of its link */
    bool is_no_sample; /* it stands for several, or the other leg's copy may be among several */
};

/*
 * Returns the series that a datagram belongs to, and gives its number there; or returns NULL. The
 * series are in the order of their starts.
 */
struct merged_series *merged_series_find(struct merged_series *const *all, size_t count,
                                         const struct leg_datagram *datagram, bool is_new_leg,
                                         uint64_t *number);
