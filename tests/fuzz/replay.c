/* Stands in for libFuzzer, so that any compiler can run a target on the files that are named. */
#include "fuzz.h"

#include <stdio.h>

int main(int count, char **paths)
{
    static uint8_t bytes[1 << 20];
    for (int i = 1; i < count; i++) {
        FILE *file = fopen(paths[i], "rbe");
        REQUIRE(file);
        size_t size = fread(bytes, 1, sizeof bytes, file);
        REQUIRE(feof(file));
        fclose(file);
        fprintf(stderr, "%s\n", paths[i]);
        LLVMFuzzerTestOneInput(bytes, size);
    }
    printf("%d inputs passed\n", count - 1);
    return 0;
}
