/* Writes the API log, usage and metrics in batches, off the request path. When it cannot keep up
 * or cannot write, it drops rows and counts them: a key check never waits for it. */
#pragma once

#include "base/settings.h"
#include "model/records.h"

typedef struct Recorder Recorder;

/* With `in_background`, a thread writes within a second. Without, recorder_stop does. */
Recorder *recorder_start(const Settings *settings, bool in_background);
/* Copies the texts, but for the code, which must be static. */
void recorder_add(Recorder *recorder, const Recording *recording);
/* Writes what is left, and frees the recorder. */
void recorder_stop(Recorder *recorder);
