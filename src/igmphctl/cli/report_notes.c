#include "igmphctl/cli/report_notes.h"

#include "igmphctl/cli/cli.h"
#include "igmphctl/cli/output.h"

void notes_add(json_t *notes, const char *id, uint64_t count, const char *text) {
    if (count > 0)
        json_array_append_new(
            notes, json_pack("{ss sI ss}", "id", id, "count", (json_int_t)count, "text", text));
}

void notes_print(const json_t *results) {
    FOR_EACH_JSON (note, json_object_get(results, "notes")) {
        char text[512];
        const int length =
            snprintf(text, sizeof(text), "%.400s [%.32s", output_field(note, "text", "").text,
                     output_field(note, "id", "").text);
        snprintf(text + length, 40, message_integer(note, "count") > 1 ? ", %lld times]" : "]",
                 message_integer(note, "count"));
        output_wrapped(stdout, printf(REPORT_LABEL, "note"), text);
    }
}
