/* The handlers of the methods of io.igmphd.Host. control.c has their table. */
#pragma once

#include "lib/varlink/service.h"

method_handler control_join, control_leave, control_reload, control_resolve, control_list,
    control_list_joins, control_revision, control_configuration, control_namespace, control_status,
    control_doctor;
