/* The method ListJoins: the runtime holds, as the joins that would make them again. */
#pragma once

#include "lib/varlink/service.h"

method_handler control_list_joins;
