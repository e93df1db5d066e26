// The `time` module wants these two of a port, and the firmware calls neither.
#include "py/obj.h"

#define mp_time_localtime_get() mp_const_none
#define mp_time_time_get() mp_const_none
