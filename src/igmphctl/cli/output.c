#include "igmphctl/cli/output.h"

#include "lib/varlink/message.h"

#define WIDTH 79

#define RUN "Run: "

struct safe_text output_text(const char *text) {
    struct safe_text safe;
    escape_text(safe.text, sizeof(safe.text), text ? text : "");
    return safe;
}

struct safe_text output_field(const json_t *object, const char *key, const char *fallback) {
    const char *text = message_string(object, key);
    return output_text(text ? text : fallback);
}

struct safe_text output_item(const json_t *list, size_t index) {
    return output_text(json_string_value(json_array_get(list, index)));
}

/* json_dumpf() would lock the stream for every token. */
void output_json_line(const json_t *value) {
    AUTO_FREE char *text = json_dumps(value, OUTPUT_JSON_FLAGS);
    if (text)
        puts(text);
}

void output_remark(const char *format, ...) {
    char raw[1024];
    char safe[2048];
    FORMAT_ARGUMENTS(raw, sizeof(raw), format);
    fflush(stdout);
    fprintf(stderr, "igmphctl: %s\n", escape_text(safe, sizeof(safe), raw));
}

void output_warnings(const json_t *reply) {
    FOR_EACH_JSON (item, json_object_get(reply, "warnings"))
        output_remark("warning: %s", output_text(json_string_value(item)).text);
}

void output_sources(const json_t *object) {
    const json_t *sources = json_object_get(object, "sources");
    const size_t count = json_array_size(sources);
    const size_t shown = MIN(count, 3);
    for (size_t i = 0; i < shown; i++)
        printf("%s %s", i == 0 ? " (from" : ",", output_item(sources, i).text);
    if (count > shown)
        printf(" and %zu more", count - shown);
    if (count > 0)
        putchar(')');
}

static char *escaped_copy(const char *text) {
    const size_t size = ESCAPED_SIZE(strlen(text)) + 4;
    char *copy = malloc(size);
    if (copy)
        escape_text(copy, size, text);
    return copy;
}

static void wrap(FILE *out, int margin, const char *text) {
    for (int column = margin; *text;) {
        const int word = (int)strcspn(text, " ");
        if (column > margin && column + 1 + word > WIDTH)
            column = fprintf(out, "\n%*s", margin, "") - 1;
        column += fprintf(out, "%s%.*s", column > margin ? " " : "", word, text);
        text += word + (text[word] == ' ');
    }
    fputc('\n', out);
}

void output_wrapped(FILE *out, int margin, const char *text) {
    AUTO_FREE char *safe = escaped_copy(text);
    wrap(out, margin, safe ? safe : "");
}

void output_remedy(FILE *out, int margin, const char *remedy) {
    AUTO_FREE char *safe = escaped_copy(remedy);
    char *run = safe ? strstr(safe, RUN) : NULL;
    if (run)
        run[strlen(RUN) - 1] = '\0';
    if (!run || run > safe)
        wrap(out, margin, safe ? safe : "");
    if (run)
        fprintf(out, "%*s%s\n", run > safe ? margin : 0, "", run + strlen(RUN));
}

void output_findings(FILE *out, const json_t *findings, const char *prefix) {
    FOR_EACH_JSON (finding, findings) {
        const struct safe_text place = output_field(finding, "interface", "");
        fprintf(out, "%s%s: %s [%s]\n", prefix, place.text[0] ? place.text : "igmphd",
                output_field(finding, "summary", "").text, output_field(finding, "id", "").text);
        output_wrapped(out, fprintf(out, "  evidence  "),
                       output_field(finding, "evidence", "").text);
        output_remedy(out, fprintf(out, "  remedy    "), output_field(finding, "remedy", "").text);
        fputc('\n', out);
    }
}

void output_conclusion(FILE *out, size_t findings, bool all_checked) {
    if (findings > 0)
        fprintf(out, "%zu finding%s\n", findings, util_plural(findings));
    else
        fputs(all_checked ? "no findings\n" : "no findings in what could be checked\n", out);
}
