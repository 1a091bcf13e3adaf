// A stand-in for NVIDIA's driver library, for checks only. It runs no kernel, and every number that is read back
// is 1/16. It keeps count of device memory, and refuses a launch that a real card would refuse.
//
// $CARD is the compute capability, such as 75, and $CARD_MEGABYTES its memory. Each kernel's PTX is written into the
// folder $PTX_FOLDER. If $TRACE names a file, that gets a line for each launch, wait and copy. At exit the most
// memory that one device held, in MB, goes to stderr.

#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { SUCCESS = 0, INVALID_VALUE = 1, OUT_OF_MEMORY = 2, DEVICES = 2, HOST_MEMORY = 1, MOST_BLOCKS = 1 << 16 };
// The limits of a launch. A kernel that needs more shared memory than the usual must ask for it first.
enum { MOST_THREADS = 1024, MOST_THREADS_Z = 64, MOST_GRID_YZ = 65535, USUAL_SHARED_BYTES = 48 << 10 };

static atomic_size_t held[DEVICES], most_held, kernels, blocks;
static _Thread_local int current;
static struct { size_t bytes; int device; } block[MOST_BLOCKS];
static FILE *trace;
static int card;

static size_t setting(const char *name) { return strtoull(getenv(name), NULL, 10); }

static int most_shared_bytes(void) { return (card == 70 ? 96 : card < 80 ? 64 : card == 80 ? 163 : card == 90 ? 227 : 99) << 10; }

// The columns are the event, the time in seconds, a number of blocks or of bytes, and a kernel's name.
static int note(const char *event, size_t size, const char *name) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (trace) fprintf(trace, "%s %ld.%09ld %zu %s\n", event, (long)now.tv_sec, now.tv_nsec, size, name);
    return SUCCESS;
}

int cuInit(void) {
    card = setting("CARD");
    if (!trace && getenv("TRACE")) trace = fopen(getenv("TRACE"), "w");
    return SUCCESS;
}

__attribute__((destructor)) static void report(void) {
    if (most_held) fprintf(stderr, "stand-in driver: at most %zu MB\n", most_held >> 20);
    if (trace) fflush(trace);
}

// Devices

int cuDriverGetVersion(int *version) { *version = 12090; return SUCCESS; }
int cuDeviceGetCount(int *count) { *count = DEVICES; return SUCCESS; }
int cuDeviceGet(int *device, int index) { *device = index; return SUCCESS; }
int cuDeviceGetName(char *name, int length) { snprintf(name, length, "a stand-in"); return SUCCESS; }
int cuDeviceGetPCIBusId(char *id, int length, int device) { snprintf(id, length, "0000:0%d:00.0", device); return SUCCESS; }
int cuDeviceTotalMem_v2(size_t *bytes) { *bytes = setting("CARD_MEGABYTES") << 20; return SUCCESS; }
int cuDevicePrimaryCtxRetain(intptr_t *context, int device) { *context = device + 1; return SUCCESS; }
int cuCtxSetCurrent(intptr_t context) { current = context ? context - 1 : 0; return SUCCESS; }

int cuDeviceGetAttribute(int *value, int attribute) {
    switch (attribute) {
        case 1: case 2: case 3: *value = MOST_THREADS; break;  // threads of a block, and its x and y
        case 4: *value = MOST_THREADS_Z; break;
        case 5: *value = INT32_MAX; break;                     // the grid's x
        case 6: case 7: *value = MOST_GRID_YZ; break;
        case 10: *value = 32; break;                           // a warp
        case 16: *value = 64; break;                           // multiprocessors
        case 75: *value = card / 10; break;
        case 76: *value = card % 10; break;
        case 97: *value = most_shared_bytes(); break;
        default: *value = 0;
    }
    return SUCCESS;
}

// Kernels

int cuModuleLoadData(intptr_t *module, const char *ptx) {
    char path[4096];
    *module = ++kernels;
    snprintf(path, sizeof path, "%s/%zu.ptx", getenv("PTX_FOLDER"), (size_t)*module);
    FILE *file = fopen(path, "w");
    return file && fputs(ptx, file) >= 0 && fclose(file) == 0 ? SUCCESS : INVALID_VALUE;
}

struct kernel { char *name; unsigned shared_bytes; };

int cuModuleGetFunction(struct kernel **kernel, intptr_t module, const char *name) {
    *kernel = malloc(sizeof **kernel);
    **kernel = (struct kernel){strdup(name), USUAL_SHARED_BYTES};
    return SUCCESS;
}

static int refuse(const struct kernel *kernel, const char *reason) {
    fprintf(stderr, "stand-in driver: refused %s, which %s\n", kernel->name, reason);
    return INVALID_VALUE;
}

int cuFuncSetAttribute(struct kernel *kernel, int attribute, int value) {
    enum { SHARED_BYTES = 8 };
    if (attribute != SHARED_BYTES) return SUCCESS;
    if (value > most_shared_bytes()) return refuse(kernel, "needs more shared memory than the card has");
    kernel->shared_bytes = value;
    return SUCCESS;
}

int cuLaunchKernel(const struct kernel *kernel, unsigned x, unsigned y, unsigned z,
                   unsigned threads_x, unsigned threads_y, unsigned threads_z, unsigned shared_bytes) {
    size_t count = (size_t)x * y * z, threads = (size_t)threads_x * threads_y * threads_z;
    if (!count || x > INT32_MAX || y > MOST_GRID_YZ || z > MOST_GRID_YZ) return refuse(kernel, "has a grid beyond the limits");
    if (!threads || threads > MOST_THREADS || threads_z > MOST_THREADS_Z) return refuse(kernel, "has a block beyond the limits");
    if (shared_bytes > kernel->shared_bytes) return refuse(kernel, "uses more shared memory than it asked for");
    return note("launch", count, kernel->name);
}

// Memory. An address holds its block's number in its upper bits, and is never followed.

int cuMemAlloc_v2(uint64_t *address, size_t bytes) {
    if (held[current] + bytes > setting("CARD_MEGABYTES") << 20 || blocks + 1 >= MOST_BLOCKS) return OUT_OF_MEMORY;
    size_t index = ++blocks, now = held[current] += bytes;
    block[index].bytes = bytes;
    block[index].device = current;
    if (now > most_held) most_held = now;
    *address = (uint64_t)index << 40;
    return SUCCESS;
}

int cuMemFree_v2(uint64_t address) { held[block[address >> 40].device] -= block[address >> 40].bytes; return SUCCESS; }
int cuMemAllocAsync(uint64_t *address, size_t bytes) { return cuMemAlloc_v2(address, bytes); }
int cuMemFreeAsync(uint64_t address) { return cuMemFree_v2(address); }
int cuMemAllocHost_v2(void **memory, size_t bytes) { return posix_memalign(memory, 4096, bytes) ? OUT_OF_MEMORY : SUCCESS; }
int cuMemFreeHost(void *memory) { free(memory); return SUCCESS; }

int cuMemcpyDtoHAsync_v2(float *host, uint64_t address, size_t bytes) {
    for (size_t index = 0; index < bytes / sizeof *host; index++) host[index] = 1.0f / 16;
    return note("read", bytes, "-");
}

int cuMemcpyHtoDAsync_v2(uint64_t address, const void *host, size_t bytes) { return note("upload", bytes, "-"); }

struct side { size_t x, y; int memory; void *host; uint64_t address; void *array; size_t pitch; };
struct copy { struct side from, to; size_t width, height; };

int cuMemcpy2DAsync_v2(const struct copy *copy) {
    size_t bytes = copy->width * copy->height;
    return copy->to.memory == HOST_MEMORY ? cuMemcpyDtoHAsync_v2(copy->to.host, 0, bytes) : note("upload", bytes, "-");
}

// The rest

int cuEventSynchronize(void) { return note("wait", 0, "-"); }
int cuStreamSynchronize(void) { return note("wait", 0, "-"); }
int cuEventElapsedTime(float *milliseconds) { *milliseconds = 1; return SUCCESS; }

#define GIVES_A_HANDLE(name) int name(intptr_t *handle) { *handle = 1; return SUCCESS; }
GIVES_A_HANDLE(cuEventCreate)
GIVES_A_HANDLE(cuStreamCreate)

#define DOES_NOTHING(name) int name(void) { return SUCCESS; }
DOES_NOTHING(cuEventDestroy_v2)
DOES_NOTHING(cuEventRecord)
DOES_NOTHING(cuMemcpyDtoDAsync_v2)
DOES_NOTHING(cuModuleUnload)
DOES_NOTHING(cuStreamDestroy_v2)
DOES_NOTHING(cuStreamWaitEvent)
DOES_NOTHING(cuTensorMapEncodeTiled)

int cuGetErrorName(int error, const char **name) { *name = error == OUT_OF_MEMORY ? "out of memory" : "error"; return SUCCESS; }
int cuGetErrorString(int error, const char **text) { return cuGetErrorName(error, text); }
