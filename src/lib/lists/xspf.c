/* XSPF playlists, as VLC saves them. Each track has a title, and locations that stand for it. */
#include "lib/lists/reader.h"

#include <expat.h>
#include <strings.h>

enum {
    DEPTH_MAX = 64,
    CHUNK_BYTES = 1 << 20,
};

/* A location of the track in hand. It waits, since the title may come after it. */
struct location {
    size_t start;
    unsigned line;
};

struct playlist {
    struct reader *reader;
    XML_Parser parser;
    int result;
    unsigned lines_before; /* that expat was not given */
    unsigned depth, track_depth;
    char title[NAME_TEXT_SIZE + 1];
    char *text; /* the locations, and then the text of the element in hand */
    size_t size, capacity, element_start;
    struct location *locations;
    size_t count, location_capacity;
};

static void playlist_clear(struct playlist *playlist) {
    if (playlist->parser)
        XML_ParserFree(playlist->parser);
    free(playlist->text);
    free(playlist->locations);
}

static void note_line(struct playlist *playlist) {
    playlist->reader->line =
        playlist->lines_before + (unsigned)XML_GetCurrentLineNumber(playlist->parser);
}

static void stop_on_error(struct playlist *playlist, int result) {
    if (result == 0 || playlist->result < 0)
        return;
    playlist->result = result;
    XML_StopParser(playlist->parser, XML_FALSE);
}

static bool is_element(const char *name, const char *local) {
    const char *colon = strchr(name, ':');
    return strcasecmp(colon ? colon + 1 : name, local) == 0;
}

static void on_text(void *context, const char *text, int length) {
    struct playlist *playlist = context;
    if (ARRAY_RESERVE(playlist->text, playlist->capacity, playlist->size + (size_t)length) < 0) {
        stop_on_error(playlist, FAIL_MEMORY(playlist->reader->error));
        return;
    }

    for (int i = 0; i < length; i++)
        playlist->text[playlist->size++] =
            (char)(text[i] && strchr("\t\r\n", text[i]) ? ' ' : text[i]);
}

static void on_start(void *context, const char *name, UNUSED const char **attributes) {
    struct playlist *playlist = context;
    playlist->size = playlist->element_start;
    if (++playlist->depth > DEPTH_MAX) {
        note_line(playlist);
        stop_on_error(playlist, FAIL(playlist->reader->error, -E2BIG,
                                     "elements are nested deeper than the limit of %u", DEPTH_MAX));
    }
    if (playlist->track_depth == 0 && is_element(name, "track"))
        playlist->track_depth = playlist->depth;
}

static int keep_location(struct playlist *playlist, const char *text) {
    if (ARRAY_APPEND(playlist->locations, playlist->count, playlist->location_capacity,
                     (struct location){(size_t)(text - playlist->text), playlist->reader->line}) <
        0)
        return FAIL_MEMORY(playlist->reader->error);
    playlist->element_start = playlist->size;
    return 0;
}

static int take_location(struct reader *reader, const char *text, const char *title) {
    const struct reader_mark mark = reader_mark(reader);
    const struct span item = address_scan_item(text);
    int r = 0;
    if (address_scan_is_url(item) || address_scan_starts_group(text))
        r = reader_take_location(reader, text, (struct list_entry){0}, title);
    else
        reader_skip(reader, SKIP_NOT_MULTICAST); /* a file */
    reader_pass_over(reader, text);
    return reader_end_line(reader, &mark, r);
}

static int end_track(struct playlist *playlist) {
    int r = 0;
    if (playlist->count == 0 && playlist->title[0])
        reader_skip(playlist->reader, SKIP_NO_STREAM);
    for (size_t i = 0; r == 0 && i < playlist->count; i++) {
        playlist->reader->line = playlist->locations[i].line;
        r = take_location(playlist->reader, playlist->text + playlist->locations[i].start,
                          playlist->title);
    }
    playlist->title[0] = '\0';
    playlist->count = playlist->element_start = playlist->track_depth = 0;
    return r;
}

static void on_end(void *context, const char *name) {
    struct playlist *playlist = context;
    on_text(playlist, "", 1);
    if (playlist->result < 0)
        return;
    note_line(playlist);
    const char *text = text_trim(playlist->text + playlist->element_start);
    const bool is_of_track =
        playlist->track_depth > 0 && playlist->depth == playlist->track_depth + 1;
    if (is_of_track && is_element(name, "title"))
        snprintf(playlist->title, sizeof(playlist->title), "%s", text);
    if (is_of_track && is_element(name, "location"))
        stop_on_error(playlist, keep_location(playlist, text));
    else
        reader_pass_over(playlist->reader, text);
    if (playlist->depth-- == playlist->track_depth)
        stop_on_error(playlist, end_track(playlist));
    playlist->size = playlist->element_start;
}

/* Entities could make a small file huge, and no playlist needs them. */
static void on_doctype(void *context, UNUSED const char *name, UNUSED const char *system,
                       UNUSED const char *public, int has_declarations) {
    struct playlist *playlist = context;
    note_line(playlist);
    if (has_declarations)
        stop_on_error(playlist, FAIL(playlist->reader->error, -EBADMSG,
                                     "a DOCTYPE with declarations is not read; remove it"));
}

int xspf_read(struct reader *reader) {
    CLEANUP(playlist_clear) struct playlist playlist = {reader};
    const char *text = reader->next;
    for (; *text && strchr(" \t\n", *text); text++)
        playlist.lines_before += *text == '\n';
    reader->report->has_windows_1252 = !text_is_utf8(text, strlen(text));
    AUTO_FREE char *copy = NULL;
    if (reader->report->has_windows_1252 && !(text = copy = text_copy_as_utf8(text, "<")))
        return FAIL_MEMORY(reader->error);
    size_t left = strlen(text);
    XML_Parser parser = playlist.parser = XML_ParserCreate("UTF-8"); /* whatever it declares */
    if (!parser)
        return FAIL_MEMORY(reader->error);
    XML_SetUserData(parser, &playlist);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetStartDoctypeDeclHandler(parser, on_doctype);
    for (size_t size; XML_Parse(parser, text, (int)(size = MIN(left, CHUNK_BYTES)),
                                left <= CHUNK_BYTES) == XML_STATUS_OK;
         text += size)
        if ((left -= size) == 0)
            return 0;
    if (playlist.result < 0)
        return playlist.result;
    note_line(&playlist);
    return FAIL(reader->error, -EBADMSG,
                "not valid XML: %s; to take every group address from it, give --format scan",
                XML_ErrorString(XML_GetErrorCode(parser)));
}
