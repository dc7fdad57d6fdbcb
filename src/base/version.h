#pragma once

#define KEYWARD_VERSION "1.1.0"
