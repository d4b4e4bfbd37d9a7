#include "igmphctl/watch/report_time.h"

#include <ctype.h>
#include <strings.h>
#include <time.h>

#define SPAN_MAX_S 1e11

static bool parse_span(const char *text, double *span_s) {
    static const struct {
        const char *unit;
        double seconds;
    } units[] = {{"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}, {"w", 604800}};
    char *unit;
    const double count = strtod(text, &unit);
    for (size_t i = 0; isdigit((uint8_t)text[0]) && i < ARRAY_LENGTH(units); i++)
        if (strcmp(unit + strspn(unit, " "), units[i].unit) == 0)
            return (*span_s = count * units[i].seconds) <= SPAN_MAX_S;
    return false;
}

static time_t start_of_day(struct tm date, int days_before) {
    return mktime(&(struct tm){.tm_year = date.tm_year,
                               .tm_mon = date.tm_mon,
                               .tm_mday = date.tm_mday - days_before,
                               .tm_isdst = -1});
}

/* Where summer time begins or ends, the local clock skips an hour or shows it twice. */
static int find_local_time(struct tm typed, double *time_s, struct error *error) {
    unsigned found = 0;
    for (typed.tm_isdst = 0; typed.tm_isdst <= 1; typed.tm_isdst++) {
        struct tm shown = typed;
        const time_t time = mktime(&shown);
        if (shown.tm_isdst == typed.tm_isdst && shown.tm_hour == typed.tm_hour &&
            shown.tm_min == typed.tm_min) {
            *time_s += (double)time;
            found++;
        }
    }
    return found == 1 ? 0
                      : FAIL(error, -EINVAL, "the local clock %s; add its offset, such as +01:00",
                             found > 0 ? "showed that time twice" : "skipped that time");
}

/* Returns what follows a time of day, or NULL. */
static const char *parse_time_of_day(const char *text, struct tm *typed, double *fraction_s) {
    text = strptime(text, "%H:%M", typed);
    text = text && *text == ':' ? strptime(text, ":%S", typed) : text;
    if (text && *text == '.' && isdigit((uint8_t)text[1])) {
        *fraction_s = strtod(text, NULL);
        text += 1 + strspn(text + 1, "0123456789");
    }
    return text && *fraction_s < 1 ? text : NULL;
}

static int parse_date(const char *text, double *time_s, struct error *error) {
    struct tm typed = {0};
    const char *rest = strspn(text, "0123456789") == 4 ? strptime(text, "%Y-%m-%d", &typed) : NULL;
    const bool has_time = rest && *rest && strchr("Tt ", *rest) && isdigit((uint8_t)rest[1]);
    *time_s = 0;
    rest = has_time ? parse_time_of_day(rest + 1, &typed, time_s) : rest;
    rest = rest ? rest + strspn(rest, " ") : NULL;
    const bool has_zone = rest && *rest;
    if (has_zone)
        rest = strcasecmp(rest, "UTC") == 0 || strcmp(rest, "z") == 0
                   ? ""
                   : strptime(rest, "%z", &typed);
    if (!rest || *rest)
        return FAIL(
            error, -EINVAL,
            "write today, yesterday, a span such as 7d or 90m, or a date such as 2026-03-02, "
            "\"2026-03-02 14:30\" or 2026-03-02T14:30+01:00");
    struct tm in_utc = typed;
    const time_t utc = timegm(&in_utc);
    if (in_utc.tm_mon != typed.tm_mon)
        return FAIL(error, -EINVAL, "that month has no such day");
    if (has_time && !has_zone)
        return find_local_time(typed, time_s, error);
    *time_s += (double)(has_zone ? utc - typed.tm_gmtoff : start_of_day(typed, 0));
    return 0;
}

int report_time_parse(const char *text, double now_s, double *time_s, struct error *error) {
    const bool is_yesterday = strcasecmp(text, "yesterday") == 0;
    double span_s = 0;
    struct tm today;
    tzset();
    if ((is_yesterday || strcasecmp(text, "today") == 0) &&
        localtime_r(&(time_t){(time_t)now_s}, &today))
        *time_s = (double)start_of_day(today, is_yesterday);
    else if (strcasecmp(text, "now") == 0 || parse_span(text, &span_s))
        *time_s = now_s - span_s;
    else
        return parse_date(text, time_s, error);
    return 0;
}
