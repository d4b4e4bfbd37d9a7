/* The method List. */
#pragma once

#include "lib/varlink/service.h"

method_handler control_list;
