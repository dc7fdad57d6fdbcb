/* The build puts this before courier.c, so that an old libcurl fails with a reason. */
#pragma once

#include <curl/curlver.h>

#if LIBCURL_VERSION_NUM < 0x075700 /* for CURLOPT_QUICK_EXIT */
#error "Keyward needs libcurl 7.87.0 or newer"
#endif
