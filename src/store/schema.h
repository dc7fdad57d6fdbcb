/* Numbered migrations, applied in one transaction by whichever process comes first. */
#pragma once

#include "store/engine.h"

/* Brings a part up to the newest version that this build knows, and refuses a newer one. */
MUST_CHECK Status schema_migrate(Store *store, Connection *connection, StorePart part);
