#include "igmphctl/watch/file_table.h"

#include "igmphctl/cli/output.h"
#include "igmphctl/cli/stats_output.h"
#include "igmphctl/watch/joined_groups.h"

#define LINKS_MAX 16384U
#define LONG_PAUSE_S 60.0

struct tagged_link {
    struct link_label label;
    size_t position; /* in the table */
};

struct file_reading {
    struct channel_table *table;
    struct capture_file *file;
    struct tagged_link *links; /* in order of their labels */
    size_t count, capacity;
    uint64_t frames, of_contents[FRAME_CONTENTS_COUNT];
    int unreadable_type;
    double pause_s;     /* the longest without any frame */
    uint64_t pause_end; /* the number of the frame after it */
};

int file_table_list(struct channel_table *table, struct cli *cli, const struct group_set *named) {
    CLEANUP(joined_groups_clear) struct joined_groups joined = {cli_for_thread(cli), named};
    const int r = joined_groups_take_named(&joined);
    cli->error = joined.cli.error;
    table->settings.named = named->count > 0 ? named : NULL;
    if (r == 0 && (channel_table_add_link(table, &(struct link_label){0}) < 0 ||
                   channel_table_update(table, &joined.listing, 0) < 0))
        return FAIL_MEMORY(&cli->error);
    return r;
}

static int compare_to_link(const void *label, const void *link) {
    return link_label_compare(label, &((const struct tagged_link *)link)->label);
}

/* Link 0 is that of frames without tags. */
static bool find_link(struct file_reading *reading, const struct link_label *label, size_t *link) {
    *link = 0;
    if (label->present == 0)
        return true;
    size_t equal;
    const size_t index = util_equal_range(label, reading->links, reading->count,
                                          sizeof(*reading->links), compare_to_link, &equal);
    if (equal == 0) {
        if (reading->count == LINKS_MAX ||
            ARRAY_RESERVE(reading->links, reading->capacity, reading->count + 1) < 0 ||
            channel_table_add_link(reading->table, label) < 0)
            return false;
        memmove(reading->links + index + 1, reading->links + index,
                (reading->count++ - index) * sizeof(*reading->links));
        reading->links[index] = (struct tagged_link){*label, reading->table->link_count - 1};
    }
    *link = reading->links[index].position;
    return true;
}

static void count_frame(struct file_reading *reading, struct file_frame *frame) {
    struct channel_table *table = reading->table;
    if (reading->frames++ > 0 && frame->stamp_s - table->clock.latest_s > reading->pause_s) {
        reading->pause_s = frame->stamp_s - table->clock.latest_s;
        reading->pause_end = reading->frames;
    }
    table->clock.shift_s = reading->file->clocks.all[0].offset_s;
    channel_table_advance(table, frame->stamp_s);
    frame->stamp_s = MAX(frame->stamp_s, table->clock.start_s);
    struct captured_packet packet;
    const enum frame_contents contents = link_layer_read(&packet, frame);
    size_t link;
    reading->of_contents[contents]++;
    if (contents == FRAME_UNREADABLE)
        reading->unreadable_type = frame->type;
    else if (contents == FRAME_STREAM && find_link(reading, &frame->link, &link))
        channel_table_count(table, link, &packet);
    else if (contents == FRAME_STREAM)
        table->packets_past_limit++;
}

static void remark_on_times(const struct file_reading *reading) {
    const struct watch_clock *clock = &reading->table->clock;
    const char *name = capture_file_name(reading->file);
    if (reading->file->clocks.widest_s > 0)
        output_remark(
            "the time stamps of %s come from several clocks, or some are wrong: they differ "
            "by up to %s. Such frames are timed by the frames before them",
            name, stats_output_time(reading->file->clocks.widest_s).text);
    if (reading->pause_s >= LONG_PAUSE_S && 2 * reading->pause_s > clock->latest_s - clock->start_s)
        output_remark(
            "%s has no frame for %s before packet %ju. If that is only a clock's doing, the "
            "outages at that time are not real",
            name, stats_output_time(reading->pause_s).text, (uintmax_t)reading->pause_end);
}

static int remark_on_contents(const struct file_reading *reading, struct error *error) {
    const uint64_t *counts = reading->of_contents;
    const char *name = capture_file_name(reading->file);
    if (counts[FRAME_UNREADABLE] > 0 && counts[FRAME_UNREADABLE] == reading->frames)
        return capture_file_refuse(reading->file, reading->unreadable_type, error);
    if (counts[FRAME_UNREADABLE] > 0)
        output_remark("%ju frame%s of %s had a link layer that cannot be read",
                      (uintmax_t)counts[FRAME_UNREADABLE], util_plural(counts[FRAME_UNREADABLE]),
                      name);
    if (counts[FRAME_STREAM] == 0)
        output_remark(
            "%s has no stream of IPv4 multicast, which is all that is checked (frames: %ju; "
            "IPv6: %ju; IPv4 unicast: %ju)",
            name, (uintmax_t)reading->frames, (uintmax_t)counts[FRAME_IPV6],
            (uintmax_t)counts[FRAME_UNICAST]);
    return 0;
}

int file_table_count(struct channel_table *table, struct capture_file *file, struct error *error) {
    struct file_reading reading = {table, file};
    struct file_frame frame;
    int r;
    while ((r = capture_file_next(file, &frame, error)) > 0)
        count_frame(&reading, &frame);
    free(reading.links);
    channel_table_finish(table, table->clock.latest_s);
    remark_on_times(&reading);
    return r < 0 ? r : remark_on_contents(&reading, error);
}
