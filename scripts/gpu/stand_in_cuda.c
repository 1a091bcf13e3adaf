// A stand-in for NVIDIA's driver library, for checks only. It runs no kernel. It writes the PTX of each into the
// folder $PTX_FOLDER, and keeps count of device memory. Every number that is read back is 1/16.
//
// $CARD is the compute capability, such as 75, and $CARD_MEGABYTES its memory. At exit the most memory that one
// device held, in MB, goes to stderr.

#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SUCCESS = 0, INVALID_VALUE = 1, OUT_OF_MEMORY = 2, DEVICES = 2, HOST_MEMORY = 1, MOST_BLOCKS = 1 << 16 };

static atomic_size_t held[DEVICES], most_held, kernels, blocks;
static _Thread_local int current;
static struct { size_t bytes; int device; } block[MOST_BLOCKS];

static size_t setting(const char *name) { return strtoull(getenv(name), NULL, 10); }

__attribute__((destructor)) static void report(void) {
    if (most_held) fprintf(stderr, "stand-in driver: at most %zu MB\n", most_held >> 20);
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
    int card = setting("CARD");
    switch (attribute) {
        case 1: case 2: case 3: *value = 1024; break;  // threads of a block, and its x and y
        case 4: *value = 64; break;                    // its z
        case 5: *value = INT32_MAX; break;             // the grid's x
        case 6: case 7: *value = 65535; break;         // its y and z
        case 10: *value = 32; break;                   // a warp
        case 16: *value = 64; break;                   // multiprocessors
        case 75: *value = card / 10; break;
        case 76: *value = card % 10; break;
        case 97: *value = (card < 80 ? 64 : card < 90 ? 99 : 227) << 10; break;  // shared memory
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
    return SUCCESS;
}

struct side { size_t x, y; int memory; void *host; uint64_t address; void *array; size_t pitch; };
struct copy { struct side from, to; size_t width, height; };

int cuMemcpy2DAsync_v2(const struct copy *copy) {
    return copy->to.memory == HOST_MEMORY ? cuMemcpyDtoHAsync_v2(copy->to.host, 0, copy->width * copy->height) : SUCCESS;
}

// The rest

int cuEventElapsedTime(float *milliseconds) { *milliseconds = 1; return SUCCESS; }

#define GIVES_A_HANDLE(name) int name(intptr_t *handle) { *handle = 1; return SUCCESS; }
GIVES_A_HANDLE(cuEventCreate)
GIVES_A_HANDLE(cuModuleGetFunction)
GIVES_A_HANDLE(cuStreamCreate)

#define DOES_NOTHING(name) int name(void) { return SUCCESS; }
DOES_NOTHING(cuEventDestroy_v2)
DOES_NOTHING(cuEventRecord)
DOES_NOTHING(cuEventSynchronize)
DOES_NOTHING(cuFuncSetAttribute)
DOES_NOTHING(cuInit)
DOES_NOTHING(cuLaunchKernel)
DOES_NOTHING(cuMemcpyDtoDAsync_v2)
DOES_NOTHING(cuMemcpyHtoDAsync_v2)
DOES_NOTHING(cuModuleUnload)
DOES_NOTHING(cuStreamDestroy_v2)
DOES_NOTHING(cuStreamSynchronize)
DOES_NOTHING(cuStreamWaitEvent)
DOES_NOTHING(cuTensorMapEncodeTiled)

int cuGetErrorName(int error, const char **name) { *name = error == OUT_OF_MEMORY ? "out of memory" : "error"; return SUCCESS; }
int cuGetErrorString(int error, const char **text) { return cuGetErrorName(error, text); }
