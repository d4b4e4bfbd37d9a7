#include "lib/lists/list_path.h"

#include <strings.h>
#include <sys/stat.h>

struct folder_reading {
    struct list *list;
    struct list_file folder;
    struct list_report *report;
    struct error *error;
    size_t files, bytes;
};

static bool is_sdp_file(const char *path) {
    const char *ending = strrchr(path, '.');
    return ending && strcasecmp(ending, ".sdp") == 0;
}

int list_path_open(const char *path, bool must_be_regular, struct error *error) {
    struct stat status;
    const bool is_folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    return text_open(path, must_be_regular && !is_folder, error);
}

static void note_file(struct list_report *report, enum list_skip why, const char *path) {
    if (report->skipped[why]++ == 0)
        text_copy_start(report->first_skipped[why], sizeof(report->first_skipped[why]), path,
                        SIZE_MAX);
}

static size_t count_streams(const struct list_report *report) {
    return report->taken + report->skipped[SKIP_NOT_MULTICAST] + report->skipped[SKIP_BAD_LINE];
}

/* A file that is empty may be half written, and must not end its stream at a reload. */
static int read_member(const char *path, void *context) {
    struct folder_reading *reading = context;
    struct list_report *report = reading->report;
    struct list_file file = reading->folder;
    CLEANUP(text_clear) struct text text = {0};
    if (!is_sdp_file(path)) {
        note_file(report, SKIP_OTHER_FILE, path);
        return 0;
    }
    int r = text_read_file(&text, file.access->open(path, reading->error), path, reading->error);
    if (r < 0)
        return r;
    reading->bytes += strlen(text.data);
    if (++reading->files > LIST_FOLDER_FILES_MAX || reading->bytes > TEXT_BYTES_MAX)
        return FAIL(reading->error, -E2BIG,
                    "%s: the folder has more than the limit of %u SDP files or %u MiB", file.path,
                    LIST_FOLDER_FILES_MAX, TEXT_BYTES_MAX >> 20);
    const size_t before = count_streams(report);
    file.path = path;
    r = list_read_further(reading->list, &text, file, report, reading->error);
    if (r < 0 || count_streams(report) > before)
        return r;
    if (!file.skips_bad) {
        report->has_bad_line = true;
        return FAIL(reading->error, -EINVAL, "%s: describes no stream", path);
    }
    note_file(report, SKIP_EMPTY_FILE, path);
    return 0;
}

static int read_folder(struct folder_reading reading) {
    const struct list_file *folder = &reading.folder;
    *reading.report = (struct list_report){LIST_SDP};
    if (folder->format != LIST_GUESS && folder->format != LIST_SDP)
        return FAIL(reading.error, -EINVAL, "%s: a folder can only be read as sdp", folder->path);
    const int r =
        list_access_list_folder(folder->access, folder->path, read_member, &reading, reading.error);
    return r == 0 && reading.files == 0
               ? FAIL(reading.error, -EINVAL, "%s: a folder, in which no file ends in .sdp",
                      folder->path)
               : r;
}

int list_path_read(struct list *list, int fd, struct list_file file, struct list_report *report,
                   struct error *error) {
    CLEANUP(text_clear) struct text text = {0};
    struct stat status;
    file.access = file.access ? file.access : &list_own_access;
    if (fd >= 0 && fstat(fd, &status) == 0 && S_ISDIR(status.st_mode)) {
        util_close(&fd);
        return read_folder((struct folder_reading){list, file, report, error});
    }
    const int r = text_read_file(&text, fd, file.path, error);
    return r < 0 ? r : list_read(list, &text, file, report, error);
}

static int note_modified(const char *path, void *context) {
    struct timespec *latest = context;
    struct stat status;
    if (is_sdp_file(path) && stat(path, &status) == 0 &&
        (status.st_mtim.tv_sec != latest->tv_sec ? status.st_mtim.tv_sec > latest->tv_sec
                                                 : status.st_mtim.tv_nsec > latest->tv_nsec))
        *latest = status.st_mtim;
    return 0;
}

struct timespec list_path_modified(const char *path) {
    struct stat status = {0};
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        list_access_list_folder(&list_own_access, path, note_modified, &status.st_mtim,
                                &(struct error){""});
    return status.st_mtim;
}
