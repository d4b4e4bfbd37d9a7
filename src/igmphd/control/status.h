/* The methods Namespace, Status and Doctor. They take no groups, and so leave staged ones alone. */
#pragma once

#include "lib/varlink/service.h"

method_handler control_namespace, control_status, control_doctor;
