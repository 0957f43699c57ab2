// Linked into the linux-x64 file, which is compiled for x86-64-v3. On an older processor it starts the file beside it
// whose name ends in -baseline. That has to happen before the .NET runtime starts, so it cannot be written in C#.
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/platform/x86.h>
#include <unistd.h>

// glibc passes a constructor the arguments of main, and has already asked the processor for its features.
__attribute__((constructor)) static void start_baseline_if_needed(int count, char **arguments)
{
    if (CPU_FEATURE_ACTIVE(AVX2) && CPU_FEATURE_ACTIVE(FMA) && CPU_FEATURE_ACTIVE(BMI1) && CPU_FEATURE_ACTIVE(BMI2)
        && CPU_FEATURE_ACTIVE(LZCNT) && CPU_FEATURE_ACTIVE(MOVBE))
        return;
    static const char ending[] = "-baseline";
    char path[PATH_MAX] = "";
    if (readlink("/proc/self/exe", path, sizeof path - sizeof ending) > 0)
        execv(strcat(path, ending), arguments);
    fprintf(stderr, "error: This processor has no AVX2, and %s cannot be started. Put popfun-baseline beside popfun.\n", path);
    _exit(1);
}
