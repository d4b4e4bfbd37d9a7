#include "igmphctl/cli/writer.h"

#include "igmphctl/cli/channel_text.h"

void table_write_headings(struct table_writer *table) {
    if (table->has_headings)
        return;
    table->has_headings = true;
    table->is_measuring = false;
    for (struct column *column = table->columns; column->heading; column++) {
        if (!column->is_name)
            column->width = MAX(column->width, (int)strlen(column->heading));
        table_write_cell(table, column->heading);
    }
    table_end_row(table);
}

void table_write_cell(struct table_writer *table, const char *text) {
    struct column *column = &table->columns[table->next++];
    char safe[256];
    escape_text(safe, sizeof(safe), text ? text : "-");
    if (table->is_measuring) {
        const int width = column->is_name ? channel_text_name_width(text) : (int)strlen(safe);
        column->width = MAX(column->width, width);
        column->is_optional &= !text || strcmp(text, "0") == 0;
    } else if (column->is_name) {
        fputs(channel_text_cell(text, column->width).text, stdout);
    } else if (!column[1].heading) {
        fputs(safe, stdout);
    } else if (!column->is_hidden && !column->is_optional) {
        printf("%*s%s", column->is_right ? column->width : -column->width, safe,
               column->is_close ? " " : "  ");
    }
}

void table_format_cell(struct table_writer *table, const char *format, ...) {
    char text[128];
    FORMAT_ARGUMENTS(text, sizeof(text), format);
    table_write_cell(table, text);
}

void table_end_row(struct table_writer *table) {
    table->next = 0;
    if (!table->is_measuring)
        putchar('\n');
}

void json_write_key(struct json_writer *json, const char *key) {
    if (json->follows_item)
        fputc(',', json->out);
    if (key)
        fprintf(json->out, "\"%s\":", key);
    json->follows_item = true;
}

void json_write_open(struct json_writer *json, const char *key, char bracket) {
    json_write_key(json, key);
    fputc(bracket, json->out);
    json->follows_item = false;
}

void json_write_close(struct json_writer *json, char bracket) {
    if (json->breaks_lines && json->follows_item)
        fputc('\n', json->out);
    fputc(bracket, json->out);
    json->follows_item = true;
}

static void dump(struct json_writer *json, json_t *value, size_t flags) {
    json->has_failed |=
        json_dumpf(value, json->out, OUTPUT_JSON_FLAGS | JSON_ENCODE_ANY | flags) < 0;
    json_decref(value);
}

void json_write_value(struct json_writer *json, const char *key, json_t *value) {
    json_write_key(json, key);
    if (json->breaks_lines)
        fputc('\n', json->out);
    dump(json, value, 0);
}

void json_write_open_with(struct json_writer *json, json_t *members) {
    json_write_open(json, NULL, '{');
    json_write_key(json, NULL);
    dump(json, members, JSON_EMBED);
}

int json_write_end(struct json_writer *json, char bracket) {
    json_write_close(json, bracket);
    fputc('\n', json->out);
    return json->has_failed ? -ENOMEM : 0;
}
