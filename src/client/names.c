#include "client/names.h"

#include "client/ctl.h"

#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#define WIDTH_MAX 32

/* The output is UTF-8 whatever the user's locale, so that is how it is measured. */
static int width_of(uint32_t character) {
    static locale_t unicode;
    if (character < 0x80)
        return 1;
    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(unicode);
    const int width = wcwidth((wchar_t)character);
    uselocale(before);
    return width < 0 ? 1 : width;
}

/* Cuts escaped text to a width, and returns the width that it then has. */
static int cut(char *text, int width_max) {
    int width = 0;
    for (size_t left = strlen(text); left > 0;) {
        uint32_t character;
        const size_t size = escape_decode_utf8(text, left, &character);
        if (size == 0 || width + width_of(character) > width_max)
            break;
        width += width_of(character);
        text += size;
        left -= size;
    }
    *text = '\0';
    return width;
}

int names_width(const struct list *list) {
    int width = list->channel_count > 0 ? (int)strlen("NAME") : 0;
    for (size_t i = 0; i < list->channel_count && width < WIDTH_MAX; i++) {
        struct name_cell cell;
        escape_text(cell.text, sizeof(cell.text), list->names + list->channels[i].name);
        const int needed = cut(cell.text, WIDTH_MAX);
        width = MAX(width, needed);
    }
    return width;
}

struct name_cell names_cell(const char *name, int width) {
    struct name_cell cell;
    escape_text(cell.text, ESCAPED_SIZE(LIST_NAME_MAX), name ? name : "-");
    const int padding = width - cut(cell.text, width) + (width > 0);
    const size_t length = strlen(cell.text);
    snprintf(cell.text + length, sizeof(cell.text) - length, "%*s", padding, "");
    return cell;
}

const char *names_find(const struct list *list, const json_t *object) {
    if (list->channel_count == 0)
        return NULL;
    return list_name_of(list, ctl_address_of(json_object_get(object, "group")), NULL);
}

void names_add_field(const struct list *list, json_t *object) {
    if (list->keeps_names)
        json_object_set_new(object, "name", message_text(names_find(list, object)));
}
