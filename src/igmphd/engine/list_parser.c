#include "igmphd/engine/list_parser.h"

#include "lib/base/clock.h"
#include "lib/linux/socket.h"

#include <cap-ng.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* The largest lists that the manual allows take less than half of these. */
#define MEMORY_MAX ((rlim_t)2 << 30)
#define CPU_MAX_S 120
#define ANSWER_MAX_S 600 /* for a child that hangs without using the CPU */
#define REUSE_MS 1000    /* an older child is replaced, so that each file has nearly all its CPU */

/* The child says READY. PARSE is answered by RANGES, FIND and OPEN by FILE, or any by FAILED. */
enum step {
    STEP_READY,
    STEP_PARSE, /* with the file's descriptor */
    STEP_FIND,
    STEP_OPEN,
    STEP_FILE, /* with a descriptor */
    STEP_FAILED,
    STEP_RANGES, /* which follow the message */
};

struct parser_message {
    uint32_t step, range_count;
    union {
        struct join_file file; /* for FIND and OPEN, just its path */
        struct join_file_summary summary;
        struct error error;
    };
};

static int reply_with_error(int socket, const struct error *error) {
    return socket_send_whole(socket, &(struct parser_message){STEP_FAILED, .error = *error},
                             sizeof(struct parser_message), -1);
}

/* The child. Its standard input is the socket to the daemon. */

static int ask_for_file(enum step step, const char *path, struct error *error) {
    struct parser_message message = {step};
    int fd = -1;
    text_copy_start(message.file.path, PATH_MAX, path, SIZE_MAX);
    if (socket_send_whole(STDIN_FILENO, &message, sizeof(message), -1) < 0 ||
        socket_receive_whole(STDIN_FILENO, &message, sizeof(message), &fd) < 0)
        _exit(EXIT_FAILURE);
    return fd >= 0 ? fd : FAIL(error, -EIO, "%s", message.error.text);
}

static int ask_to_find(const char *pattern, struct error *error) {
    return ask_for_file(STEP_FIND, pattern, error);
}

static int ask_to_open(const char *path, struct error *error) {
    return ask_for_file(STEP_OPEN, path, error);
}

static bool lower_limit(unsigned resource, rlim_t most) {
    struct rlimit limit = {0};
    getrlimit(resource, &limit);
    limit.rlim_cur = limit.rlim_max = MIN(limit.rlim_cur, most);
    return setrlimit(resource, &limit) == 0;
}

/* The memory is counted from what is mapped already, which under a sanitizer is terabytes. */
static bool confine(void) {
    char pages[32] = "";
    AUTO_CLOSE int size = open("/proc/self/statm", O_RDONLY);
    AUTO_CLOSE int score = open("/proc/self/oom_score_adj", O_WRONLY);
    dprintf(score, "1000"); /* if the machine runs out of memory first, this process is to go */
    prctl(PR_SET_NAME, "igmphd-lists");
    sigprocmask(SIG_SETMASK, &(sigset_t){0}, NULL);
    capng_clear(CAPNG_SELECT_BOTH);
    return read(size, pages, sizeof(pages) - 1) > 0 &&
           lower_limit(RLIMIT_AS,
                       (rlim_t)strtoul(pages, NULL, 10) * (rlim_t)getpagesize() + MEMORY_MAX) &&
           lower_limit(RLIMIT_CPU, CPU_MAX_S) && lower_limit(RLIMIT_NPROC, 0) &&
           prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && capng_apply(CAPNG_SELECT_CAPS) == 0;
}

int list_parser_serve(void) {
    struct parser_message message = {STEP_READY};
    int r = confine() ? socket_send_whole(STDIN_FILENO, &message, sizeof(message), -1) : -EPERM;
    for (int fd;
         r == 0 && socket_receive_whole(STDIN_FILENO, &message, sizeof(message), &fd) == 0;) {
        struct join_file_result result = {0};
        struct error error = {"out of file descriptors"};
        if (join_file_parse(&(struct list_access){ask_to_find, ask_to_open}, &message.file, fd,
                            &result, &error) < 0) {
            r = reply_with_error(STDIN_FILENO, &error);
            continue;
        }
        message = (struct parser_message){STEP_RANGES, (uint32_t)result.groups.count,
                                          .summary = result.summary};
        r = socket_send_whole(STDIN_FILENO, &message, sizeof(message), -1);
        if (r == 0)
            r = socket_send_whole(STDIN_FILENO, result.groups.ranges,
                                  result.groups.count * sizeof(struct group_range), -1);
        group_set_clear(&result.groups);
    }
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* The daemon. */

struct child_process {
    pid_t pid; /* 0 if there is none */
    int socket;
    uint64_t started_ms;
};

/* Returns its wait status. */
static int stop_child(struct child_process *child) {
    int status = 0;
    if (child->pid > 0 && kill(child->pid, SIGKILL) == 0)
        waitpid(child->pid, &status, 0);
    child->pid = 0;
    util_close(&child->socket);
    return status;
}

/* /proc/self/exe is this very version, wherever it was installed, and also after an upgrade. */
static int spawn(struct child_process *child) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return -errno;
    AUTO_CLOSE int theirs = pair[1];
    CLEANUP(posix_spawn_file_actions_destroy) posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    *child = (struct child_process){0, pair[0], clock_now_ms()};
    setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ANSWER_MAX_S},
               sizeof(struct timeval));
    setsockopt(pair[0], SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){ANSWER_MAX_S},
               sizeof(struct timeval));
    if (posix_spawn_file_actions_adddup2(&actions, theirs, STDIN_FILENO) != 0 ||
        posix_spawn_file_actions_addclosefrom_np(&actions, STDOUT_FILENO) != 0 ||
        posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) != 0 ||
        posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO) != 0)
        return -ENOMEM;
    char *arguments[] = {(char[]){"igmphd"}, (char[]){LIST_PARSER_OPTION}, NULL};
    return -posix_spawn(&child->pid, "/proc/self/exe", &actions, NULL, arguments, environ);
}

static int start_child(struct child_process *child, struct error *error) {
    if (child->pid > 0 && clock_now_ms() < child->started_ms + REUSE_MS)
        return 0;
    stop_child(child);
    struct parser_message ready;
    int r = spawn(child);
    if (r == 0)
        r = socket_receive_whole(child->socket, &ready, sizeof(ready), NULL);
    return r == 0 ? 0
                  : FAIL(error, JOIN_FILE_NO_PARSER,
                         "cannot start the process that parses lists, which is no mistake of the "
                         "files: %s",
                         r == -EPIPE ? "it ended at once" : strerror(-r));
}

static int answer_request(int socket, struct parser_message *request) {
    struct error error = {""};
    request->file.path[PATH_MAX - 1] = '\0';
    AUTO_CLOSE int fd = (request->step == STEP_FIND ? list_own_access.find : list_own_access.open)(
        request->file.path, &error);
    return fd < 0 ? reply_with_error(socket, &error)
                  : socket_send_whole(socket, &(struct parser_message){STEP_FILE}, sizeof(*request),
                                      fd);
}

static int receive_result(int socket, const struct parser_message *message,
                          struct join_file_result *result) {
    struct group_set *groups = &result->groups;
    if (message->step != STEP_RANGES || message->range_count > MEMBERSHIPS_CEILING ||
        message->summary.format >= LIST_FORMAT_COUNT)
        return -EPROTO;
    result->summary = message->summary;
    for (size_t i = 0; i < ARRAY_LENGTH(result->summary.notes); i++)
        result->summary.notes[i].text[sizeof(struct error) - 1] = '\0';
    int r = group_set_reserve(groups, message->range_count);
    if (r == 0)
        r = socket_receive_whole(socket, groups->ranges,
                                 message->range_count * sizeof(*groups->ranges), NULL);
    for (; r == 0 && groups->count < message->range_count; groups->count++) {
        const struct group_range *range = &groups->ranges[groups->count];
        const bool is_in_order =
            groups->count == 0 || range[-1].source < range->source ||
            (range[-1].source == range->source && range[-1].last + 1 < range->first);
        if (!is_in_order || range->first <= GROUP_BASE || range->first > range->last ||
            range->last > GROUP_LAST ||
            (range->source != SOURCE_ANY && !address_is_source(range->source)))
            r = -EPROTO;
    }
    return r;
}

static int parse_in_child(void *context, const struct join_file *file, int opened,
                          struct join_file_result *result, struct error *error) {
    struct child_process *child = context;
    AUTO_CLOSE int fd = opened;
    struct parser_message message = {STEP_PARSE, .file = *file};
    int r = start_child(child, error);
    if (r < 0)
        return r;
    r = socket_send_whole(child->socket, &message, sizeof(message), fd);
    while (r == 0 &&
           (r = socket_receive_whole(child->socket, &message, sizeof(message), NULL)) == 0 &&
           (message.step == STEP_FIND || message.step == STEP_OPEN))
        r = answer_request(child->socket, &message);
    if (r == 0 && message.step == STEP_FAILED)
        return FAIL(error, -EINVAL, "%.*s", (int)sizeof(*error) - 1, message.error.text);
    if (r == 0)
        r = receive_result(child->socket, &message, result);
    if (r == 0 || r == -ENOMEM)
        return r == 0 ? 0 : FAIL_MEMORY(error);
    const int status = stop_child(child);
    const bool has_died = r == -EPIPE || r == -ECONNRESET;
    return FAIL(
        error, -EIO,
        "%s: the process that parses it has crashed, or passed its limit of %d s of CPU (%s)",
        file->path, CPU_MAX_S,
        has_died && WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : strerror(-r));
}

int list_parser_load_config(struct config *config, const char *path, struct error *error) {
    struct child_process child = {.socket = -1};
    config->parse_join_file = parse_in_child;
    config->parser_context = &child;
    const int r = config_load(config, path, error);
    stop_child(&child);
    config->parse_join_file = NULL;
    config->parser_context = NULL;
    return r;
}
