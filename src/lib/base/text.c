#include "lib/base/text.h"

#include "lib/base/escape.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

/* Goes by the byte-order mark, or else by where the zero bytes of ASCII characters stand. */
static const char *wide_encoding(const uint8_t *bytes, size_t length) {
    if (length >= 4 && bytes[2] == 0 && bytes[3] == 0 && bytes[0] != 0)
        return "UTF-32LE";
    if (length >= 4 && bytes[0] == 0 && bytes[1] == 0 && bytes[3] != 0)
        return "UTF-32BE";
    if (length >= 2 && ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (length >= 2 && ((bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return NULL;
}

/* Converts to UTF-8, and returns how many bytes are left over. An invalid one may become '?'. */
static size_t convert(const char *encoding, const void *bytes, size_t length, bool replaces,
                      char *out, size_t *size) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    union {
        const void *given;
        char *for_iconv; /* which does not write to it, but is declared without const */
    } in = {bytes};
    size_t room = *size;
    if ((intptr_t)converter != -1) {
        while (iconv(converter, &in.for_iconv, &length, &out, &room) == (size_t)-1 && replaces &&
               errno == EILSEQ && room > 0) {
            *out++ = '?';
            room--;
            in.for_iconv++;
            length--;
        }
        iconv_close(converter);
    }
    *size -= room;
    return length;
}

size_t text_from_windows_1252(char *out, const char *bytes, size_t length) {
    size_t size = TEXT_GROWTH * length;
    convert("WINDOWS-1252", bytes, length, true, out, &size);
    out[size] = '\0';
    return size;
}

bool text_is_utf8(const char *bytes, size_t length) {
    uint32_t character;
    for (size_t i = 0, size; i < length; i += size)
        if ((size = (uint8_t)bytes[i] < 0x80
                        ? 1
                        : escape_decode_utf8(bytes + i, length - i, &character)) == 0)
            return false;
    return true;
}

char *text_copy_as_utf8(const char *string, const char *starts) {
    char *copy = util_array(TEXT_GROWTH * strlen(string) + 1, 1);
    char *end = copy;
    for (size_t length; copy && *string; string += length) {
        length = 1 + strcspn(string + 1, starts);
        if (text_is_utf8(string, length))
            end = mempcpy(end, string, length);
        else
            end += text_from_windows_1252(end, string, length);
        *end = '\0';
    }
    return copy;
}

size_t text_fit(const char *string, size_t most) {
    size_t length = strnlen(string, most);
    for (int i = 0; i < 3 && length > 0 && ((uint8_t)string[length] & 0xc0) == 0x80; i++)
        length--;
    return length;
}

/* An editor that saves as UTF-8 leaves the declaration as it was, so valid UTF-8 overrules it. */
static bool has_xml_encoding(const char *bytes, size_t length, char name[41]) {
    char head[200];
    text_copy_start(head, sizeof(head), length > 0 ? bytes : "", length);
    return sscanf(head, " <?xml version%*[^e>]encoding%*[ =\"']%40[A-Za-z0-9._-]", name) == 1 &&
           strncasecmp(name, "UTF", 3) != 0 && strncasecmp(name, "UCS", 3) != 0 &&
           strncasecmp(name, "UNICODE", 7) != 0 && !text_is_utf8(bytes, length);
}

static bool is_blank(uint32_t c) {
    return c == '\f' || c == '\v' || c == 0xa0 || (c >= 0x2000 && c <= 0x200a) || c == 0x202f ||
           c == 0x205f || c == 0x3000;
}

static bool is_invisible(uint32_t c) {
    return c == 0xfeff || (c >= 0x200b && c <= 0x200f) || c == 0x2060;
}

/* Works in place. Bytes that are not UTF-8 count as Latin-1: only remarks and names have them. */
static void normalise(char *data, size_t length) {
    char *out = data;
    if (length > 0 && data[length - 1] == '\x1a') /* the end-of-file mark of DOS */
        length--;
    data[length] = '\0';
    const size_t plain = strspn(data, "0123456789.,-+/ \n"); /* often the whole of a long list */
    out += plain;
    for (size_t i = plain; i < length;) {
        uint32_t c = (uint8_t)data[i];
        size_t size = c < 0x80 ? 1 : escape_decode_utf8(data + i, length - i, &c);
        size = MAX(size, 1);
        if (c == '\r') {
            while (i + size < length && data[i + size] == '\r')
                size++;
            if (i + size == length || data[i + size] != '\n') {
                memset(out, '\n', size);
                out += size;
            }
        } else if (is_blank(c)) {
            *out++ = ' ';
        } else if (!is_invisible(c)) {
            for (size_t k = 0; k < size; k++)
                *out++ = data[i + k];
        }
        i += size;
    }
    *out = '\0';
}

int text_decode(struct text *text, const void *bytes, size_t length, struct error *error) {
    char declared[41];
    const char *wide = wide_encoding(bytes, length);
    const char *encoding = !wide && has_xml_encoding(bytes, length, declared) ? declared : wide;
    size_t size = encoding ? TEXT_GROWTH * length : length;
    *text = (struct text){.data = util_array(size + 1, 1)};
    if (!text->data)
        return FAIL_MEMORY(error);
    const size_t left =
        encoding ? convert(encoding, bytes, length, false, text->data, &size) : length;
    int r = 0;
    if (left == 0)
        length = size;
    else if (wide)
        r = FAIL(error, -EINVAL, "starts as %s but is not, at byte %zu; save the file as UTF-8",
                 wide, length - left);
    else
        memcpy(text->data, bytes, length);
    if (r == 0 && memchr(text->data, '\0', length))
        r = FAIL(error, -EINVAL, "holds NUL bytes: not text, or text in mixed encodings");
    if (r < 0) {
        text_clear(text);
        return r;
    }
    normalise(text->data, length);
    text->next = text->data;
    return 0;
}

static int too_large(struct error *error) {
    return FAIL(error, -EFBIG, "is larger than the limit of %u MiB", TEXT_BYTES_MAX >> 20);
}

static int read_to_end(struct text *text, int fd, struct error *error) {
    struct stat status = {0};
    if (fstat(fd, &status) == 0 && status.st_size > TEXT_BYTES_MAX)
        return too_large(error);
    AUTO_FREE char *bytes = NULL;
    size_t capacity = 0;
    for (size_t length = 0; length <= TEXT_BYTES_MAX;) {
        if (ARRAY_RESERVE(bytes, capacity, MAX(length, (size_t)status.st_size) + 4096) < 0)
            return FAIL_MEMORY(error);
        const ssize_t got = read(fd, bytes + length, MIN(capacity - length, 1U << 20));
        if (got == 0)
            return text_decode(text, bytes, length, error);
        if (got < 0 && errno != EINTR)
            return FAIL(error, -EIO, "cannot be read: %s", strerror(errno));
        length += (size_t)MAX(got, 0);
    }
    return too_large(error);
}

int text_open(const char *path, bool must_be_regular, struct error *error) {
    struct stat status;
    if (must_be_regular && stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return FAIL(error, -EINVAL, "%s: not a regular file", path);
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd >= 0 ? fd : FAIL(error, -EIO, "%s: cannot be read: %s", path, strerror(errno));
}

int text_read_file(struct text *text, int fd, const char *path, struct error *error) {
    if (fd < 0)
        return fd;
    const int r = read_to_end(text, fd, error);
    if (r < 0)
        error_prefix(error, "%s: ", path);
    close(fd);
    return r;
}

void text_path_beside(char *out, size_t size, const char *file, const char *path) {
    const char *slash = path[0] == '/' ? NULL : strrchr(file, '/');
    snprintf(out, size, "%.*s%s", slash ? (int)(slash - file) + 1 : 0, file, path);
}

char *text_format(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return length < 0 ? NULL : text;
}

char *text_absolute_path(const char *path) {
    AUTO_FREE char *directory = path[0] == '/' ? NULL : getcwd(NULL, 0);
    return text_format("%s%s%s", directory ? directory : "", directory ? "/" : "", path);
}

void text_copy_start(char *out, size_t size, const char *string, size_t length) {
    length = strnlen(string, MIN(length, size - 1));
    memcpy(out, string, length);
    out[length] = '\0';
}

char *text_untab(char *string) {
    for (char *tab = string; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    return string;
}

char *text_trim(char *string) {
    while (*string == ' ')
        string++;
    size_t length = strlen(string);
    while (length > 0 && string[length - 1] == ' ')
        length--;
    string[length] = '\0';
    return string;
}

static bool starts_with_address(const char *string) {
    string += strspn(string, " \t\";");
    const size_t digits = strspn(string, "0123456789");
    return digits > 0 && string[digits] == '.' && strspn(string, "0123456789.") >= 7;
}

int text_next_line(struct text *text, char **line, struct error *error) {
    while (text->next && *text->next) {
        char *start = text->next + strspn(text->next, " \t");
        char *comment = start + strcspn(start, "#;\n");
        char *end = *comment == '\n' ? comment : strchrnul(comment, '\n');
        text->next = *end ? end + 1 : end;
        text->line++;
        if (*comment == ';' && comment > start && starts_with_address(comment))
            return FAIL(error, -EINVAL,
                        "';' before an address could start a comment or separate groups; "
                        "write '#' for a comment, or ',' between groups");
        *comment = '\0';
        *line = text_trim(text_untab(start));
        if (**line)
            return 1;
    }
    return 0;
}

void text_clear(struct text *text) {
    free(text->data);
    *text = (struct text){0};
}
