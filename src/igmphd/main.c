/* igmphd: an IGMP host in user space. */
#include "igmphd/engine/list_parser.h"
#include "igmphd/privileges.h"
#include "igmphd/service.h"
#include "igmphd/store.h"
#include "lib/base/escape.h"
#include "lib/config/accepted.h"
#include "lib/config/review.h"
#include "lib/varlink/server.h"

#include <fcntl.h>
#include <getopt.h>
#include <malloc.h>
#include <sysexits.h>

enum {
    EXIT_USAGE = 2,
    GO_ON = -1,
};

struct options {
    const char *config_path, *runtime_dir;
    int log_level;
    bool check;
};

/* What came of reading the configuration. */
struct load_result {
    int code;
    struct error error;
};

static const char help[] =
    "Usage: igmphd [OPTION]...\n"
    "Keep IPv4 multicast memberships, as an IGMP host in user space.\n"
    "\n"
    "  -c, --config FILE      read FILE and FILE.d/*.conf (default " CONFIG_DEFAULT_PATH ")\n"
    "      --runtime-dir DIR  keep the socket and state in DIR (default " VARLINK_RUNTIME_DIR ")\n"
    "      --log-level LEVEL  error, warning, notice, info (default) or debug\n"
    "      --check            check the configuration and exit\n"
    "  -h, --help             show this help\n"
    "  -V, --version          show the version\n"
    "\n"
    "Examples:\n"
    "  igmphd --check -c new.conf\n"
    "  igmphd -c lab.conf --runtime-dir /tmp/lab\n"
    "\n"
    "It stays in the foreground. See igmphd(8), igmphd.conf(5) and igmphctl(1).\n";

static int usage_error(const char *problem, const char *argument) {
    if (problem)
        log_write(LOG_ERR, LOG_ABOUT(DAEMON, NULL), "%s: %s", problem, argument);
    fputs("Try 'igmphd --help'.\n", stderr);
    return EXIT_USAGE;
}

/* Returns GO_ON, or the exit status. */
static int parse_options(int argc, char **argv, struct options *options) {
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},
        {"runtime-dir", required_argument, NULL, 'r'},
        {"log-level", required_argument, NULL, 'l'},
        {"check", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    for (int option; (option = getopt_long(argc, argv, "c:hV", known, NULL)) != -1;) {
        switch (option) {
        case 'c':
            options->config_path = optarg;
            break;
        case 'r':
            options->runtime_dir = optarg;
            break;
        case 'l':
            options->log_level = log_parse_level(optarg);
            if (options->log_level < 0)
                return usage_error("not a log level (error, warning, notice, info, debug)", optarg);
            break;
        case 'k':
            options->check = true;
            break;
        case 'h':
            fputs(help, stdout);
            return EXIT_SUCCESS;
        case 'V':
            puts("igmphd " IGMPHD_VERSION);
            return EXIT_SUCCESS;
        default:
            return usage_error(NULL, NULL);
        }
    }
    return optind < argc ? usage_error("unexpected argument", argv[optind]) : GO_ON;
}

/* A copy is left only by a daemon that handed over or crashed, whose streams are still running. */
static bool fall_back(int directory_fd, struct config *config, const struct load_result *load) {
    config_clear(config);
    if (accepted_load(directory_fd, config) < 0)
        return false;
    log_write(LOG_ERR, LOG_ABOUT(CONFIG, NULL), "%s; running on the last accepted configuration%s",
              load->error.text, load->code == JOIN_FILE_NO_PARSER ? "" : " [bad-config]");
    return true;
}

/* Tests set it to 1, so that the loop runs between any two memberships of a change. */
static uint32_t read_slice_size(void) {
    const char *text = getenv("IGMPHD_SLICE_SIZE");
    uint32_t size;
    if (!text)
        return SLICE_SIZE_MAX;
    if (util_parse_number(text, strlen(text), SLICE_SIZE_MAX, &size) && size > 0)
        return size;
    log_write(LOG_WARNING, LOG_ABOUT(CONFIG, NULL), "IGMPHD_SLICE_SIZE must be 1 to %u; ignored",
              SLICE_SIZE_MAX);
    return SLICE_SIZE_MAX;
}

static int run(const struct options *options, struct config *config, const struct load_result *load,
               struct store *store, struct runtime_dir *directory, struct error *error) {
    int r = privileges_check(error);
    if (r == 0)
        r = runtime_dir_open(directory, options->runtime_dir, &store->listen_fd, error);
    if (r == 0)
        r = privileges_drop(error);
    if (load->code < 0 && (r < 0 || !fall_back(directory->fd, config, load)))
        return FAIL(error, load->code, "%s", load->error.text);
    if (r < 0)
        return r;
    for (size_t i = 0; i < config->notes.count; i++)
        log_write(LOG_NOTICE, LOG_ABOUT(CONFIG, NULL), "%s", config->notes.all[i]);
    store_fill(store);
    CLEANUP(daemon_clear) struct daemon daemon;
    daemon_init(&daemon, options->config_path, options->runtime_dir, directory->fd);
    daemon.engine.slice_size = read_slice_size();
    if (load->code == -EBADMSG)
        daemon.engine.config_error = load->error;
    r = daemon_start(&daemon, config, directory->listen_fd, store->is_kept ? &store->stored : NULL,
                     error);
    if (r == 0 && load->code == JOIN_FILE_NO_PARSER)
        reload_again(&daemon.engine);
    return r < 0 ? r : service_run(&daemon, directory, store->is_kept, error);
}

static int serve(const struct options *options, struct config *config,
                 const struct load_result *load, struct error *error) {
    CLEANUP(runtime_dir_close) struct runtime_dir directory = RUNTIME_DIR_INIT;
    CLEANUP(store_close) struct store store;
    service_block_signals();
    util_raise_descriptor_limit(); /* delivery takes one for twenty groups */
    /* Fixed, so that large buffers and their huge pages never come from the heap, and go back. */
    mallopt(M_MMAP_THRESHOLD, UTIL_HUGE_BYTES / 4);
    mallopt(M_ARENA_MAX, 1); /* the thread that reads the configuration needs no heap of its own */
    int r = store_open(&store, error);
    if (r == 0)
        r = run(options, config, load, &store, &directory, error);
    if (r < 0 && r != JOIN_FILE_NO_PARSER) { /* for which systemd starts us again */
        runtime_dir_mark(&directory, true);
        server_turn_away(MAX(directory.listen_fd, store.listen_fd), error->text);
    }
    return r;
}

static void print_notes(const struct options *options, struct config *config) {
    AUTO_CLOSE int directory_fd = open(options->runtime_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
    CLEANUP(config_clear) struct config running = CONFIG_EMPTY;
    review_links(config);
    review_access(config, !options->config_path);
    if (directory_fd >= 0 && accepted_load(directory_fd, &running) == 0)
        review_changes(config, &running);
    char safe[ESCAPED_SIZE(sizeof(struct error))];
    for (size_t i = 0; i < config->notes.count; i++)
        printf("Note: %s\n", escape_text(safe, sizeof(safe), config->notes.all[i]));
}

static void print_summary(const struct config *config) {
    uint64_t groups = 0;
    for (size_t i = 0; i < config->count; i++)
        groups += group_set_size(&config->sections[i].joins);
    printf("The configuration is valid: %zu interface section%s, %ju group%s.\n", config->count,
           util_plural(config->count), (uintmax_t)groups, util_plural(groups));
}

int main(int argc, char **argv) {
    if (argc == 2 && strcmp(argv[1], LIST_PARSER_OPTION) == 0)
        return list_parser_serve();
    struct options options = {.runtime_dir = VARLINK_RUNTIME_DIR, .log_level = LOG_INFO};
    const int status = parse_options(argc, argv, &options);
    if (status != GO_ON)
        return status;
    log_open(options.log_level);

    struct load_result load;
    struct error error;
    CLEANUP(config_clear) struct config config = CONFIG_EMPTY;
    load.code = list_parser_load_config(&config, options.config_path, &load.error);
    load.code = load.code == -ENOMEM ? -EBADMSG : load.code;
    if (options.check && load.code == 0) {
        print_summary(&config);
        print_notes(&options, &config);
        return EXIT_SUCCESS;
    }
    const int r = options.check ? FAIL(&error, load.code, "%s", load.error.text)
                                : serve(&options, &config, &load, &error);
    if (r < 0)
        log_write(LOG_ERR, r == -EBADMSG ? LOG_ABOUT(CONFIG, NULL) : LOG_ABOUT(DAEMON, NULL), "%s",
                  error.text);
    return r == JOIN_FILE_NO_PARSER ? EX_TEMPFAIL : r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
