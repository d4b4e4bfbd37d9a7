#include "lib/base/thread.h"

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#define NICENESS 10

int thread_start(pthread_t *thread, void *(*run)(void *context), void *context) {
    pthread_attr_t attributes;
    sigset_t all;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 1 << 18);
    int r = pthread_attr_setsigmask_np(&attributes, &all);
    if (r == 0)
        r = pthread_create(thread, &attributes, run, context);
    pthread_attr_destroy(&attributes);
    return -r;
}

/* On Linux, each thread has a niceness of its own. */
void thread_give_way(void) {
    if (gettid() != getpid())
        setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
}

bool thread_poll(struct background *work, void *(*run)(void *context), void *context,
                 bool long_lasting) {
    if (work->is_running)
        work->is_running = pthread_tryjoin_np(work->thread, NULL) != 0;
    else if (long_lasting && thread_start(&work->thread, run, context) == 0)
        work->is_running = true;
    else
        run(context);
    return !work->is_running;
}
