/* Whole numbers as spreadsheets write them: 5000, 5000.0, 5,000, 5.000, 5 000 and 5.000E+03. */
#pragma once

#include "lib/base/util.h"

/* Reads a cell that is such a number, of at most `max`. */
bool cell_number_read(const char *cell, uint32_t max, uint32_t *number);
