#include "store/postgres/postgres_library.h"

#include "store/engine.h"

#include <dlfcn.h>
#include <pthread.h>

Libpq pq;

static bool find_functions(void *library)
{
    bool has_all = true;
#define FIND(name) has_all = has_all && (pq.name = dlsym(library, "PQ" #name));
    LIBPQ_FUNCTIONS(FIND)
    return has_all;
}

Status libpq_load(Store *store)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static bool is_loaded;
    pthread_mutex_lock(&lock);
    if (!is_loaded) {
        void *library = dlopen("libpq.so.5", RTLD_NOW);
        is_loaded = library && find_functions(library);
    }
    Status status =
        is_loaded ? STATUS_OK
                  : store_fail(store, "PostgreSQL needs libpq 14 or later (Debian's libpq5): %s",
                               dlerror());
    pthread_mutex_unlock(&lock);
    return status;
}
