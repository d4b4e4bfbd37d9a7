#include "igmphd/engine/interfaces/events.h"

void events_subscribe(struct engine_observers *observers, struct engine_observer *observer) {
    const size_t unit = sizeof(max_align_t);
    observer->notes_offset = observers->notes_size;
    observers->notes_size += (observer->notes_size + unit - 1) / unit * unit;
    SLIST_INSERT_HEAD(&observers->all, observer, siblings);
}

void events_unsubscribe(struct engine_observers *observers, struct engine_observer *observer) {
    SLIST_REMOVE(&observers->all, observer, engine_observer, siblings);
}

void events_emit(const struct engine_observers *observers, const struct engine_event *event) {
    const struct engine_observer *observer;
    SLIST_FOREACH (observer, &observers->all, siblings) {
        observer->on_event(observer->context, event);
    }
}
