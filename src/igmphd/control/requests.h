/* The methods that change memberships: Join, Leave and Reload; and Resolve. */
#pragma once

#include "lib/varlink/service.h"

method_handler control_join, control_leave, control_reload, control_resolve;
