#include "igmphctl/payload/stream_stats.h"

#define AT(member) offsetof(struct stream_stats, member)
#define CHECK(name, index, heading)                                                                \
    NULL, AT(tr101290[index]), STAT_WITH_TR101290, heading, .check = (name), .is_rare = true
#define CHECK_OF_FAULT(name, index, heading, noun)                                                 \
    CHECK(name, index, heading), .fault = (noun), .is_noun = true, .is_in_top = true

const struct stat_field stat_fields[] = {
    {"lost", AT(lost), STAT_WITH_NUMBERS, "LOST", "Datagrams that never came.", "lost",
     .is_in_top = true, .is_of_channel = true, .is_of_pair = true},
    {"lost_messages", AT(lost_messages), STAT_WITH_MESSAGE_NUMBERS, "LOST-MSG",
     "Messages of a feed that never came.", "lost message", .is_noun = true, .is_in_top = true,
     .is_of_channel = true, .is_of_pair = true, .is_rare = true},
    {"duplicates", AT(duplicates), STAT_WITH_ANY_NUMBERS, "DUP", "Datagrams that came again.",
     "duplicated"},
    {"reordered", AT(reordered), STAT_WITH_ANY_NUMBERS, "REORD", "Datagrams that came late.",
     "reordered"},
    {"restarts", AT(restarts), STAT_WITH_ANY_NUMBERS, "RESTARTS",
     "Times that the sender began anew.", "restart", .is_noun = true, .is_rare = true},
    {"continuity_errors", AT(continuity_errors), STAT_WITH_CONTINUITY, "CC-ERR",
     "Breaks in the counters of MPEG-TS.", "continuity error", .is_noun = true, .is_in_top = true,
     .is_of_channel = true, .check = "continuity"},
    {"corrupted", AT(corrupted), STAT_WITH_CORRUPTED, "CORRUPT",
     "Datagrams with a wrong checksum or length.", "corrupted", .is_in_top = true,
     .is_of_channel = true, .is_rare = true},
    {"uncertain", AT(uncertain), STAT_WITH_EITHER, "UNCERTAIN",
     "Losses that drops of the capture may explain.", "uncertain", .is_in_top = true,
     .is_of_pair = true, .is_rare = true},
    {"jitter", AT(jitter_s), STAT_WITH_JITTER, "JITTER", "The jitter of RFC 3550.",
     .is_seconds = true},
    {"max_jitter", AT(max_jitter_s), STAT_WITH_JITTER, .is_seconds = true},
    {"longest_gap", AT(longest_gap_s), STAT_WITH_PACKETS, "MAX-GAP", .is_seconds = true},
    {"outages", AT(outages), STAT_ALWAYS, "OUTAGES", "Times that it fell silent.",
     .is_of_channel = true, .is_of_pair = true},
    {CHECK("sync_loss", TR_SYNC_LOSS, "SYNC-LOSS")},
    {CHECK_OF_FAULT("sync_byte", TR_SYNC_BYTE, "SYNC-ERR", "wrong sync byte")},
    {CHECK("pat", TR_PAT, "PAT-ERR")},
    {CHECK("pmt", TR_PMT, "PMT-ERR")},
    {CHECK("pid", TR_PID, "PID-ERR")},
    {CHECK_OF_FAULT("transport", TR_TRANSPORT, "TS-ERR", "error flag")},
    {CHECK("crc", TR_CRC, "CRC-ERR")},
    {CHECK("pcr_repetition", TR_PCR_REPETITION, "PCR-REP")},
    {CHECK("pcr_discontinuity", TR_PCR_DISCONTINUITY, "PCR-DISC")},
    {CHECK("pts", TR_PTS, "PTS-ERR")},
    {CHECK("cat", TR_CAT, "CAT-ERR")},
    {0},
};

bool stats_has(const struct stream_stats *stats, const struct stat_field *field) {
    const bool has[] = {[STAT_ALWAYS] = true,
                        [STAT_WITH_NUMBERS] = stats->has_numbers,
                        [STAT_WITH_MESSAGE_NUMBERS] = stats->has_message_numbers,
                        [STAT_WITH_ANY_NUMBERS] = stats_has_any_numbers(stats),
                        [STAT_WITH_CONTINUITY] = stats->has_continuity,
                        [STAT_WITH_EITHER] = stats_can_show_loss(stats),
                        [STAT_WITH_CORRUPTED] = stats->has_corrupted,
                        [STAT_WITH_JITTER] = stats->has_jitter,
                        [STAT_WITH_PACKETS] = stats->kind || stats->longest_gap_s > 0,
                        [STAT_WITH_TR101290] = stats->has_tr101290};
    return has[field->presence];
}

void stats_add(struct stream_stats *sum, const struct stream_stats *part) {
    sum->is_feed = part->kind ? part->is_feed : sum->is_feed;
    sum->kind = part->kind ? part->kind : sum->kind;
    sum->has_numbers |= part->has_numbers;
    sum->has_message_numbers |= part->has_message_numbers;
    sum->has_continuity |= part->has_continuity;
    sum->splits_packets |= part->splits_packets;
    sum->has_ts |= part->has_ts;
    sum->has_tr101290 |= part->has_tr101290;
    sum->has_jitter |= part->has_jitter;
    sum->has_corrupted |= part->has_corrupted;
    FOR_EACH_STAT (field) {
        void *total = (char *)sum + field->offset;
        if (field->is_seconds)
            *(double *)total = MAX(*(double *)total, stats_seconds(part, field));
        else
            *(uint64_t *)total += stats_count(part, field);
    }
}

void stats_add_rise(struct stream_stats *sum, const struct stream_stats *before,
                    const struct stream_stats *after) {
    struct stream_stats rise = *after;
    rise.kind = stats_is_recognised(sum) && !stats_is_recognised(after) ? NULL : after->kind;
    FOR_EACH_STAT (field)
        if (!field->is_seconds)
            *(uint64_t *)((char *)&rise + field->offset) -= stats_count(before, field);
    stats_add(sum, &rise);
}

struct stats_text stats_name_faults(const struct stream_stats *stats) {
    struct stats_text out = {""};
    FOR_EACH_STAT (field) {
        const size_t used = strlen(out.text);
        const uint64_t count = field->fault ? stats_count(stats, field) : 0;
        if (count > 0)
            snprintf(out.text + used, sizeof(out.text) - used, "%s%ju %s%s", used > 0 ? ", " : "",
                     (uintmax_t)count, field->fault, field->is_noun ? util_plural(count) : "");
    }
    return out;
}

/* Formats whole numbers only, so that the locale cannot change the decimal point. */
void stats_write_rate(char out[16], double rate) {
    static const char *const prefixes[] = {"", "k", "M", "G", "T"};
    size_t prefix = 0;
    while (rate >= 999.5 && prefix + 1 < ARRAY_LENGTH(prefixes)) {
        rate /= 1000;
        prefix++;
    }
    const unsigned hundredths = (unsigned)(rate * 100 + 0.5) % 100000;
    if (prefix == 0 || rate >= 99.95)
        snprintf(out, 16, "%u%s", (hundredths + 50) / 100, prefixes[prefix]);
    else if (rate >= 9.995)
        snprintf(out, 16, "%u.%u%s", (hundredths + 5) / 100, (hundredths + 5) / 10 % 10,
                 prefixes[prefix]);
    else
        snprintf(out, 16, "%u.%02u%s", hundredths / 100, hundredths % 100, prefixes[prefix]);
}
