#include "lib/config/write.h"

#include "lib/groups/group_text.h"

#define LINE_WIDTH 100

void write_name(FILE *file, const char *before, const char *name, const char *after) {
    const char *quote = !strpbrk(name, "\"',") ? ""
                        : !strchr(name, '"')   ? "\""
                        : !strchr(name, '\'')  ? "'"
                                               : "";
    fprintf(file, "%s%s%s%s%s\n", before, quote, name, quote, after);
}

void write_groups(FILE *file, const char *key, const struct group_set *groups) {
    size_t column = 0;
    for (size_t i = 0; i < groups->count; i++) {
        char item[RANGE_TEXT_SIZE];
        const size_t length = group_text_write(item, groups->ranges[i]);
        if (i == 0 || column + 1 + length > LINE_WIDTH) {
            fprintf(file, "%s%s=", i > 0 ? "\n" : "", key);
            column = strlen(key);
        } else {
            fputc(' ', file);
        }
        fputs(item, file);
        column += 1 + length;
    }
    if (groups->count > 0)
        fputc('\n', file);
}
