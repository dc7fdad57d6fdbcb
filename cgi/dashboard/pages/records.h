/* The API Logs, Test Inbox and Audit tabs. */
#pragma once

#include "../frame/lists.h"

Handler show_logs, show_inbox, show_audit;

extern const Listing log_listing, audit_listing;
