/* The configuration of DVBlast: ADDRESS[:PORT][@BIND][/OPTION]... ALWAYS-ON SERVICE [PIDS] */
#include "lib/lists/lines.h"

#include <ctype.h>

#define DIGITS "0123456789"

/* The service is a number, or '*' for all. */
static bool is_flag_and_service(const char *text) {
    if ((text[0] != '0' && text[0] != '1') || text[1] != ' ')
        return false;
    const char *service = text + 1 + strspn(text + 1, " ");
    const char *end = service + strspn(service, DIGITS "abcdefABCDEFx*, ");
    return (isdigit((uint8_t)service[0]) || service[0] == '*') && (!*end || *end == '#');
}

bool dvblast_is_line(const char *line) {
    if (!address_scan_is_dotted(line) && line[0] != '[')
        return false;
    /* An option such as pidmap= has commas of its own. */
    const bool has_options = memchr(line, '=', strcspn(line, " ,;|")) != NULL;
    const size_t length = strcspn(line, has_options ? " ;|" : " ,;|");
    const char *rest = line + length + strspn(line + length, " ");
    const char *slash = memchr(line, '/', length);
    const char *at = memchr(line, '@', length);
    return (is_flag_and_service(rest) || (!*rest && slash && memchr(line, ':', length))) &&
           (!slash || isalpha((uint8_t)slash[1])) && !(at && address_scan_starts_group(at));
}

/* The address after '@' is the sender's own link, which need not be the source that arrives. */
int dvblast_read_line(struct reader *reader, char *line, UNUSED void *context) {
    if (line[0] == '#')
        return 0;
    line[strcspn(line, " ")] = '\0';
    const struct span output = {line, strcspn(line, "@/")};
    uint32_t address;
    if (!address_scan_is_dotted(line) ||
        (address_parse(line, strcspn(line, ":@/"), &address, reader->error) == 0 &&
         address < GROUP_BASE)) {
        reader_skip(reader, SKIP_NOT_MULTICAST);
        return 0;
    }
    char *name = strcasestr(line, "/srvname=");
    if (name) {
        name += strlen("/srvname=");
        name[strcspn(name, "/")] = '\0';
        for (char *gap = name; (gap = strchr(gap, '_'));) /* as DVBlast itself does */
            *gap = ' ';
    }
    return reader_take_item(reader, output, (struct list_entry){0}, name);
}
