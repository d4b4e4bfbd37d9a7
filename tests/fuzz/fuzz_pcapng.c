/* A pcapng file, through its link layers and its clocks. */
#include "fuzz.h"
#include "igmphctl/capture/file_clocks.h"
#include "igmphctl/capture/pcapng.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    AUTO_FREE uint8_t *copy = malloc(size + 1);
    FILE *stream = size > 0 ? fmemopen(memcpy(copy, data, size), size, "r") : NULL;
    if (!stream)
        return 0;
    CLEANUP(pcapng_clear) struct pcapng file = {stream};
    struct file_clocks clocks = {0};
    struct file_frame frame;
    struct captured_packet packet;
    for (int r = pcapng_open(&file); r >= 0 && (r = pcapng_next(&file, &frame)) > 0;) {
        const double time_s = file_clocks_take(&clocks, frame.stamp_s, frame.wire_bytes % 8 == 7);
        REQUIRE(frame.captured <= size && time_s > 0 && time_s <= clocks.latest_s &&
                time_s >= clocks.latest_s - FILE_CLOCK_STEP_S - 0.001);
        if (link_layer_read(&packet, &frame) == FRAME_STREAM)
            captured_is_corrupted(&packet);
        REQUIRE(strlen(link_label_text(&frame.link, '=').text) < sizeof(struct link_text) - 1);
    }
    fclose(stream);
    return 0;
}
