#include "lib/base/task.h"

#include "lib/base/timer.h"

static void dequeue(struct task *task) {
    if (task->is_due)
        TAILQ_REMOVE(&task->tasks->due, task, siblings);
    task->is_due = false;
}

static void run_some(struct tasks *tasks) {
    const uint64_t until_ns = clock_now_ns() + TASK_SLICE_NS;
    tasks->running = true;
    for (struct task *task; (task = TAILQ_FIRST(&tasks->due)) && clock_now_ns() < until_ns;) {
        dequeue(task);
        task->run(task->context);
    }
    tasks->running = false;
    /* A timer, since an event made active would run before the loop looks at its sockets. */
    if (!TAILQ_EMPTY(&tasks->due))
        timer_set(&tasks->event, 0);
}

static void enqueue(struct task *task) {
    struct tasks *tasks = task->tasks;
    if (task->is_due)
        return;
    if (TAILQ_EMPTY(&tasks->due) && !tasks->running)
        event_active(&tasks->event, EV_TIMEOUT, 0);
    TAILQ_INSERT_TAIL(&tasks->due, task, siblings);
    task->is_due = true;
}

EVENT_CALLBACK(on_turn, run_some)
EVENT_CALLBACK(on_timer, enqueue)

void tasks_init(struct tasks *tasks, struct event_base *base) {
    TAILQ_INIT(&tasks->due);
    evtimer_assign(&tasks->event, base, on_turn, tasks);
}

void tasks_clear(struct tasks *tasks) {
    if (event_initialized(&tasks->event))
        evtimer_del(&tasks->event);
}

void task_init(struct task *task, struct tasks *tasks, void (*run)(void *context), void *context) {
    *task = (struct task){.tasks = tasks, .run = run, .context = context};
    evtimer_assign(&task->timer, event_get_base(&tasks->event), on_timer, task);
}

void task_schedule(struct task *task, uint64_t at_ms) {
    if (at_ms <= clock_now_ms()) {
        evtimer_del(&task->timer);
        enqueue(task);
    } else {
        dequeue(task);
        timer_set(&task->timer, at_ms);
    }
}

bool task_is_scheduled(const struct task *task) {
    return task->is_due || evtimer_pending(&task->timer, NULL);
}

void task_clear(struct task *task) {
    if (task->tasks)
        task_schedule(task, NEVER_MS);
}
