/* The method Configuration: where the files of the running configuration are. */
#pragma once

#include "lib/varlink/service.h"

method_handler control_configuration;
