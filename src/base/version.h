#pragma once

#define KEYWARD_VERSION "1.0.0"
